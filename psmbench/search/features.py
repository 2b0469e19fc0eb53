"""From each query's best candidates to rows of the PSM table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from psmbench.chemistry.masses import ISOTOPE_SPACING, PROTON
from psmbench.search.batches import Batch
from psmbench.search.index.database import Database
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.peptide_columns import peptide_columns
from psmbench.search.queries import Hits, calibrated
from psmbench.search.scores.base import SearchScore, XCorr
from psmbench.search.settings import DELTA_LCN_RANK, SearchSettings
from psmbench.search.xcorr.ion_model import PRIMARY_HEIGHT, IonModel
from psmbench.search.xcorr.ion_terms import ion_terms
from psmbench.support.compute import map_threads
from psmbench.support.ragged import place_in_run
from psmbench.tables.psms import ION_TYPES

_CHARGE_COLUMNS = 7  # the last one stands for that charge and all above it
_HITS_PER_FRAME = 12_000


def psm_frames(
    batch: Batch,
    hits: Hits,
    peptides: PeptideIndex,
    moments: np.ndarray,
    database: Database,
    settings: SearchSettings,
    search_score: SearchScore,
) -> Iterator[pd.DataFrame]:
    """The top matches of each query, a run of spectra at a time. `hits.peptide` are rows of `peptides`."""
    spectrum = batch.queries.spectrum[hits.query]
    frames = 2 * (len(spectrum) // (2 * _HITS_PER_FRAME) + 1) if len(spectrum) > _HITS_PER_FRAME else 1
    # Frames of one size, and an even number of them, so that threads finish together.
    frame_of_hit = (np.cumsum(np.bincount(spectrum)) * frames // (len(spectrum) + 1))[spectrum]
    order = np.argsort(frame_of_hit, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(frame_of_hit[order])) + 1)
    return map_threads(
        lambda rows: _psm_rows(batch, hits.take(rows), peptides, moments, database, settings, search_score), runs
    )


def _psm_rows(
    batch: Batch,
    hits: Hits,
    peptides: PeptideIndex,
    moments: np.ndarray,
    database: Database,
    settings: SearchSettings,
    search_score: SearchScore,
) -> pd.DataFrame:
    queries, model = batch.queries, IonModel(settings, database.alphabet)
    peptides = peptides.take(hits.peptide)
    terms = ion_terms(queries, batch.peaks, model, hits.query, peptides)
    heights = zip(ION_TYPES, model.peaks.heights, strict=True)
    xcorr = sum((terms[ion] * (height / PRIMARY_HEIGHT) for ion, height in heights), np.zeros(len(peptides)))

    # The kernels rank by a rounded XCorr; the exact one settles the order of the few that are kept.
    by_xcorr = isinstance(search_score, XCorr)
    score = xcorr if by_xcorr else search_score.for_candidates(hits.score, moments[0, hits.query])
    ranked = np.lexsort((peptides.key, -score, hits.query))
    query, rank = hits.query, place_in_run(hits.query)
    contrasts = _contrasts(query, rank, score[ranked]) | _z_scores(query, rank, hits.score, moments)
    sp_rank = np.empty(len(query))
    by_sp = np.lexsort((peptides.key, -terms["sp"], query))
    sp_rank[by_sp] = rank + 1

    shown = np.flatnonzero(rank < settings.top)
    shown = shown[np.lexsort((queries.charge[query[shown]], queries.spectrum[query[shown]]))]
    query, match = query[shown], ranked[shown]
    peptides, spectra, spectrum = peptides.take(match), queries.spectra, queries.spectrum[query]
    described = peptide_columns(peptides, database, settings)
    cleavage = {name: described.pop(name) for name in ("enz_n", "enz_c", "missed_cleavages")}
    charge, mass = queries.charge[query], queries.mass[query]
    isotopes = np.array(settings.isotope_errors)
    gap = calibrated(mass, settings.precursor_offset_ppm) - peptides.mass
    isotope = isotopes[np.abs(gap[:, None] - ISOTOPE_SPACING * isotopes).argmin(axis=1)]
    error = gap - ISOTOPE_SPACING * isotope

    identity = {
        "run": pa.array(spectra.run[spectrum], pa.large_string()),
        "scan": spectra.scan[spectrum],
        "precursor": np.zeros(len(query), dtype=np.int64),
        "charge": charge,
        "rank": rank[shown] + 1,
        **{name: described.pop(name) for name in ("peptide", "sequence", "proteins")},
        "is_decoy": peptides.is_decoy,
        **described,
        "exp_mass": mass,
        "calc_mass": peptides.mass,
        "retention_time": spectra.retention_time[spectrum],
    }
    measures = {
        **({} if by_xcorr else {"search_score": score[match]}),
        "xcorr": xcorr[match],
        "delta_cn": contrasts["delta_cn"][shown],
        "delta_lcn": contrasts["delta_lcn"][shown],
        "sp": terms["sp"][match],
        "ln_sp_rank": np.log(sp_rank[match]),
        "mass": mass + PROTON,
        "delta_mass": error,
        "abs_delta_mass": np.abs(error),
        "ion_fraction": terms["ion_fraction"][match],
        "ln_candidates": np.log(moments[0, query]),
        **cleavage,
        "length": peptides.length.astype(np.int16),
        **{
            f"charge_{z}": (charge.clip(max=_CHARGE_COLUMNS) == z).astype(np.int8)
            for z in range(1, _CHARGE_COLUMNS + 1)
        },
        **{f"xcorr_{ion}": terms[ion][match] for ion in ION_TYPES},
        "score_z": contrasts["score_z"][shown],
        "margin_z": contrasts["margin_z"][shown],
        "isotope_error": isotope.astype(np.int8),
        "ppm_error": 1e6 * error / peptides.mass,
        "ln_ppm_error": np.log1p(1e6 * np.abs(error) / peptides.mass),
        "matched_ions": terms["matched_ions"][match],
    }
    narrowed = {name: v.astype(np.float32) if v.dtype.kind == "f" else v for name, v in measures.items()}
    return pa.table(identity | narrowed).to_pandas()


def _contrasts(query: np.ndarray, rank: np.ndarray, score: np.ndarray) -> dict[str, np.ndarray]:
    """Tide's deltaCn and deltaLCn: the gaps to the next and to the fifth best score, over max(score, 1)."""
    position = np.arange(len(query))
    last = np.searchsorted(query, query, side="right") - 1
    fifth = np.minimum(position - rank + DELTA_LCN_RANK - 1, last)
    scale = np.maximum(score, 1)
    return {
        "delta_cn": (score - score[np.minimum(position + 1, last)]) / scale,
        "delta_lcn": np.maximum(score - score[fifth], 0) / scale,
    }


def _z_scores(query: np.ndarray, rank: np.ndarray, score: np.ndarray, moments: np.ndarray) -> dict[str, np.ndarray]:
    """A score, and its lead over the best other one, in deviations of the query's candidates after the first."""
    position = np.arange(len(query))
    best, last = position - rank, np.searchsorted(query, query, side="right") - 1
    others = np.maximum(moments[0, query] - 1, 1)
    mean = (moments[1, query] - score[best]) / others
    spread = np.sqrt(np.maximum((moments[2, query] - score[best] ** 2) / others - mean**2, 0))
    # A few candidates can agree by chance; leaning on the best score's own size keeps z from exploding then.
    spread = np.sqrt((others * spread**2 + (score[best] - mean) ** 2 / 2) / (others + 2))
    spread = np.where(spread > 0, spread, 1)
    rival = score[np.where(rank == 0, np.minimum(position + 1, last), best)]
    return {"score_z": (score - mean) / spread, "margin_z": (score - rival) / spread}
