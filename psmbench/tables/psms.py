"""Peptide-spectrum matches: the table that every search writes and every ranker reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.support.display import Overview, Shown
from psmbench.support.hashing import hash_rows
from psmbench.tables.decoy_tags import MAY_BE_TAGGED, DecoyTags, tags_of_labelled

# `precursor` tells apart the spectra that share a scan number, and is 0 where a scan has only one.
SPECTRUM_KEY = ("run", "scan", "precursor")
REQUIRED_COLUMNS = (*SPECTRUM_KEY, "charge", "rank", "peptide", "sequence", "proteins", "is_decoy")
CLASS_COLUMN, ORDINARY = "candidate_class", "ordinary"
OPTIONAL_COLUMNS = (
    "exp_mass",  # neutral, as measured
    "calc_mass",  # neutral
    "retention_time",  # seconds
    "n_flank",  # the residue before the peptide; "-" at the protein's end
    "c_flank",
    "partner",  # the sequence of the target that a decoy was made from; a target's own
    "title",
    "spec_id",  # the name that a PIN gave the PSM
    "loci",  # genome coordinates, in a six-frame search
    CLASS_COLUMN,  # `ORDINARY`, or the wider search that offered the peptide
)
ION_TYPES = ("b", "y", "b_nh3", "b_h2o", "y_nh3", "y_h2o", "flank", "b_co")
ION_FEATURES = tuple(f"xcorr_{ion}" for ion in ION_TYPES)
FURTHER_FEATURES = ("score_z", "margin_z", "isotope_error", "ppm_error", "ln_ppm_error", "matched_ions")

Premise = Literal["balance", "features"]  # see `confidence.premises`
FeatureSet = Literal["base", "extended", "all"]
_LEFT_OUT_OF = {"base": ION_FEATURES + FURTHER_FEATURES, "extended": FURTHER_FEATURES, "all": ()}


@dataclass(frozen=True, eq=False, repr=False)
class PsmTable(Shown):
    """Candidate matches, one per row. Any column that is neither required nor optional is a numeric feature.

    Attributes:
        frame: The matches. `charge` is 0 where unknown, `peptide` is ProForma, `sequence` is the bare residues and
            `proteins` is joined by `;`. Features use psmbench's names (`xcorr`, `delta_cn`, ...) wherever one fits,
            and may hold NaN.
        search: The settings of the search that made it, if that was psmbench's.
        direction: The weights of a PIN's DefaultDirection row, by feature.
        notes: What was left out or assumed on the way here.
        files: The files that each run was read from, for messages.
        waive: The premises of a count that may fail without stopping it. The result is then marked.
    """

    frame: pd.DataFrame
    search: Mapping[str, Any] | None = None
    direction: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    files: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    waive: tuple[Premise, ...] = ()

    def __len__(self) -> int:
        return len(self.frame)

    def _overview(self) -> Overview:
        decoys = int(self.frame["is_decoy"].sum()) if "is_decoy" in self.frame else 0
        headline = f"{len(self):,} PSMs, of which {decoys:,} are decoys, with {len(self.features())} features"
        return Overview(headline, {"The first PSMs": self.frame.head()}, self.notes)

    @property
    def is_ranked(self) -> bool:
        """Whether these are a ranker's results. Their columns then carry the labels, and must not be trained on."""
        return {"score", "q_value", "pep"} <= set(self.frame.columns)

    @property
    def has_sequences(self) -> bool:
        """False where peptides are only names, as in anonymised and cross-link tables."""
        return bool(is_sequence(self.frame["sequence"]).all())

    def source(self, run: str | None = None) -> str:
        """The start of a message about the table, or about one of its runs: their files."""
        files = list(dict.fromkeys(name for key, names in self.files.items() if run in (None, key) for name in names))
        shown = [", ".join(files[:3]) + (f" and {len(files) - 3} more" if files[3:] else "")] if files else []
        shares_file = not files or any(files[0] in names for key, names in self.files.items() if key != run)
        parts = shown + ([f"run '{run}'"] if run is not None and shares_file else [])
        return ", ".join(parts) + ": " if parts else ""

    def features(self, feature_set: FeatureSet = "all") -> list[str]:
        """The names of the features in the `base` set, the `extended` set, or `all`."""
        left_out = {*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS, *_LEFT_OUT_OF[feature_set]}
        return [name for name in self.frame.columns if name not in left_out]


def is_sequence(texts: pd.Series | pa.Array) -> np.ndarray:
    """False for the name that stands for a peptide which its file does not spell out."""
    array = texts if isinstance(texts, pa.Array) else pa.array(texts, pa.large_string(), from_pandas=True)
    return np.asarray(pc.and_(pc.ascii_is_alpha(array), pc.ascii_is_upper(array)).fill_null(False))


def spectrum_hashes(frame: pd.DataFrame, seed: int = 0) -> np.ndarray:
    """A uint64 per row that is equal for the PSMs of one spectrum."""
    return hash_rows(*(frame[name] for name in SPECTRUM_KEY), seed=seed)


def accessions_in(proteins: pd.Series, *, only_tagged: bool = False) -> set[str]:
    """All that a column of `;`-joined proteins names, or only those that could hold a decoy tag."""
    names = pc.list_flatten(pc.split_pattern(pa.array(proteins, pa.large_string(), from_pandas=True), ";")).unique()
    return set(names.filter(pc.match_substring_regex(names, MAY_BE_TAGGED if only_tagged else ".")).to_pylist())


def decoy_tags_of(psms: pd.DataFrame) -> DecoyTags:
    """What marks the decoy proteins of a table, going by its labels."""
    is_decoy = psms["is_decoy"].to_numpy(dtype=bool)
    return tags_of_labelled(accessions_in(psms["proteins"][is_decoy]), accessions_in(psms["proteins"][~is_decoy]))


def merge_isoleucine(peptides: pd.Series) -> pd.Series:
    """Peptides with I written as L, which no score here can tell apart."""
    return peptides.str.replace("I", "L", regex=False)


def fill_missing(values: np.ndarray) -> np.ndarray:
    """The one policy for every method: NaN becomes the column's median, and ±inf its largest or smallest value."""
    finite = np.isfinite(values)
    if finite.all():
        return values
    if not finite.any():
        return np.zeros(len(values))
    known = values[finite]
    return np.nan_to_num(values, nan=np.median(known), posinf=known.max(), neginf=known.min())
