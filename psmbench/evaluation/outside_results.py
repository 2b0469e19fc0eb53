"""The audit of results that psmbench did not count: another tool's search of an entrapment database."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from psmbench.confidence.entrapment import Entrapped
from psmbench.evaluation.audit import estimate_errors, judge, tally_errors
from psmbench.evaluation.errors import Witness
from psmbench.evaluation.power import what_would_settle
from psmbench.evaluation.uncertainty import Count, mean_count
from psmbench.support.errors import InputError
from psmbench.tables.decoy_tags import looks_like_decoy
from psmbench.tables.psms import merge_isoleucine

logger = logging.getLogger(__name__)

AUDIT_COLUMNS = (
    "level",
    "q",
    "verdict",
    "estimator",
    "accepted",
    "error",
    "low",
    "high",
    "lower_bound",
    "ids_audited",
    "ids_audited_low",
    "ids_audited_high",
    "to_settle",
)
_MOST_UNKNOWN = 0.1  # of the accepted, for results of this database
_SURELY_SEEN = 15  # entrapment matches: where a claim lets in this many, none at all is no accident


def placed(claims: pd.DataFrame, level: str, entrapped: Entrapped) -> pd.DataFrame:
    """A row for each PSM, distinct peptide or distinct group, with its proteins as the database names them.

    A peptide's proteins are looked up, since tools shorten accessions and list only some.
    """
    rows = claims.dropna(subset="q_value").sort_values("q_value", kind="stable")
    named = rows["proteins"].fillna("") if "proteins" in rows else pd.Series("", rows.index)
    if level == "protein":
        known = set(entrapped.proteome.accessions)
        proteins = named.map(lambda cell: ";".join(sorted({*_accessions(cell)} & known)))
    else:
        distinct = rows["sequence"].unique().tolist()
        proteins = rows["sequence"].map(dict(zip(distinct, entrapped.proteins_of(distinct), strict=True)))
    is_tagged = named.map(lambda cell: bool(cell) and all(map(looks_like_decoy, _accessions(cell))))
    is_decoy = rows["is_decoy"] | ((proteins == "") & is_tagged.astype(bool))
    is_unknown = (proteins == "") & ~is_decoy
    best = (rows["q_value"] <= max(0.01, rows["q_value"].min())) & ~is_decoy
    if is_unknown.any():
        what = f"{level} rows that are not in the FASTA: {is_unknown.sum():,} of {len(rows):,}, such as"
        what += f" {(named if level == 'protein' else rows['sequence'])[is_unknown].iloc[0]}"
        if is_unknown[best].mean() > _MOST_UNKNOWN:
            raise InputError(f"{what}; is it the one that was searched, and are its accessions kept whole?")
        logger.warning("%s; they are left out", what)
    rows = rows.assign(proteins=proteins.mask(is_decoy, named).astype("str"), is_decoy=is_decoy, score=-rows["q_value"])
    rows = rows[~is_unknown]
    if level == "psm":
        return rows
    return rows[~(rows["proteins"] if level == "protein" else merge_isoleucine(rows["sequence"])).duplicated()]


def _accessions(cell: str) -> list[str]:
    return [name.split()[0] for name in cell.split(";") if name.strip()]


def audit_level(
    results: pd.DataFrame, level: str, entrapped: Entrapped, judged: Sequence[float], drawn: Sequence[float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The verdicts at `judged`, and the estimates at those and at `drawn`, of what `placed` gave."""
    witness = Witness(None, entrapped.proteins, entrapped.ratio, entrapped)
    tally = tally_errors(results, level, witness, sorted({*judged, *drawn}))
    estimates = estimate_errors([tally], decoys_listed=bool(results["is_decoy"].any()))
    bounds = estimates[estimates["estimator"] == "lower"].set_index("q")["error"]
    verdicts = pd.DataFrame(
        judge(estimates, q)
        | {"level": level, "lower_bound": bounds[q], "to_settle": what_would_settle(estimates, q)}
        | _at_audited(results, level, q, witness)
        for q in judged
    )
    targets = results[~results["is_decoy"]]
    if not entrapped.proteins.holds_all(targets["proteins"]).any():
        # That is also how a search of the original proteins alone looks.
        allowed = len(targets) * np.minimum(targets["q_value"].max(), 1) * entrapped.ratio / (1 + entrapped.ratio)
        if level != "protein" and allowed >= _SURELY_SEEN:
            raise InputError(
                f"none of {len(targets):,} {level} rows matches an entrapment protein, where their q-values allow "
                f"about {allowed:,.0f}; search the FASTA that `psmbench entrap` wrote, and keep those matches"
            )
        logger.warning("no %s row matches an entrapment protein, so nothing shows that they were searched", level)
        verdicts = verdicts.assign(verdict="inconclusive", to_settle="a list that holds its entrapment matches")
    return verdicts.astype({"accepted": np.int64})[list(AUDIT_COLUMNS)], estimates


def _at_audited(results: pd.DataFrame, level: str, q: float, witness: Witness) -> dict[str, int]:
    count = Count.audited(results, level, q, witness)
    assert count is not None
    names = ("ids_audited", "ids_audited_low", "ids_audited_high")
    return dict(zip(names, map(round, mean_count([count]).values()), strict=True))
