"""Two methods' winners side by side, and what kinds of spectra they differ on."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.evaluation.errors import Witness
from psmbench.tables.psms import SPECTRUM_KEY, is_sequence, merge_isoleucine, spectrum_hashes

SIDES = ("method", "against")
_OF_EACH = ("peptide", "is_decoy", "score", "q_value")
_LENGTHS = {8: "up to 8", 12: "9 to 12", 16: "13 to 16", 24: "17 to 24", np.inf: "25 or more"}
_SITE = re.compile(r"(^|[A-Z-])((?:\[[^\]]*\])+)")


def accepted_spectra(winners: pd.DataFrame, q: float) -> np.ndarray:
    return spectrum_hashes(accepted(winners, q))


def side_by_side(ours: pd.DataFrame, theirs: pd.DataFrame, q: float) -> dict[str, pd.DataFrame]:
    """The spectra that are `gained`, `lost`, `changed` to another peptide, or the `same`.

    Each row describes the accepted PSM, which is the method's own where both accept, and keeps its index.
    """
    good, other = accepted(ours, q), accepted(theirs, q)
    is_shared = np.isin(spectrum_hashes(good), spectrum_hashes(other))
    lost = other[~np.isin(spectrum_hashes(other), spectrum_hashes(good))]
    gained, lost, both = (_with_both_sides(rows, ours, theirs) for rows in (good[~is_shared], lost, good[is_shared]))
    # Engines spell modifications differently, so only the residues can say that they disagree.
    is_same = (
        merge_isoleucine(both["sequence"]).to_numpy() == merge_isoleucine(_at(theirs, both)["sequence"]).to_numpy()
    )
    return {"gained": gained, "lost": lost, "changed": both[~is_same], "same": both[is_same]}


def best_rejected(ours: pd.DataFrame, theirs: pd.DataFrame, q: float, count: int) -> pd.DataFrame:
    """The other method's best winners that neither accepts: those that the gained spectra were picked from among."""
    taken = np.concatenate([accepted_spectra(ours, q), accepted_spectra(theirs, q)])
    return theirs[~np.isin(spectrum_hashes(theirs), taken)].head(count)


def _at(winners: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The winner of each row's spectrum; empty cells where there is none."""
    by_spectrum = winners.astype({"is_decoy": "boolean"}).set_axis(spectrum_hashes(winners))
    return by_spectrum.reindex(spectrum_hashes(rows)).set_axis(rows.index)


def _with_both_sides(rows: pd.DataFrame, ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    found = {side: _at(winners, rows) for side, winners in zip(SIDES, (ours, theirs), strict=True)}
    columns = {
        f"{side}_{name}": found[side][name]
        for names in (_OF_EACH[2:], _OF_EACH[:2])
        for side in SIDES
        for name in names
    }
    leading = rows[["run", "scan", "charge", "peptide"]].assign(**columns)
    return pd.concat([leading, rows[["proteins", "sequence", SPECTRUM_KEY[2]]]], axis=1)


def with_known_errors(rows: pd.DataFrame, witness: Witness) -> pd.DataFrame:
    """`is_entrapment` and `is_wrong`, where the dataset can tell."""
    if witness.entrapment:
        rows = rows.assign(is_entrapment=witness.is_entrapped(rows, "psm"))
    if (is_wrong := witness.is_wrong(rows, "psm")) is not None:
        rows = rows.assign(is_wrong=is_wrong)
    return rows


def breakdown(groups: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """`by value gained lost net both`: how many spectra of each kind. `both` are those that both methods accept."""
    outcomes = {
        "gained": groups["gained"],
        "lost": groups["lost"],
        "both": pd.concat([groups["same"], groups["changed"]]),
    }
    every = pd.concat([rows.assign(outcome=name) for name, rows in outcomes.items()], ignore_index=True)
    parts = []
    for by, values in _kinds(every):
        counts = pd.DataFrame({name: every["outcome"].to_numpy()[values.index] == name for name in outcomes})
        counts = counts.groupby(values.reset_index(drop=True), observed=True).sum()
        counts = counts.set_axis([str(value) for value in counts.index])
        parts.append(counts.reset_index(names="value").assign(by=by, net=lambda table: table["gained"] - table["lost"]))
    return pd.concat(parts, ignore_index=True)[["by", "value", "gained", "lost", "net", "both"]]


def _kinds(every: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """A spectrum with several kinds of modification counts under each."""
    yield "all", pd.Series("", index=every.index)
    yield "charge", every["charge"].where(every["charge"] > 0).dropna().astype(int)
    spelt = every[is_sequence(every["sequence"])]
    yield "length", pd.cut(spelt["sequence"].str.len(), [0, *_LENGTHS], labels=list(_LENGTHS.values()))
    yield "modification", _modifications(spelt)
    for by, column, names in (
        ("entrapment", "is_entrapment", ("original", "entrapment")),
        ("truth", "is_wrong", ("right", "wrong")),
    ):
        if column in every:
            yield by, every[column].map(dict(enumerate(names)).get)


def _modifications(psms: pd.DataFrame) -> pd.Series:
    """Such as `M[+15.9949]`. `none` is a peptide with no modification but those that its residues always have."""
    found = [
        [{"": "nterm", "-": "cterm"}.get(site, site) + tags for site, tags in _SITE.findall(text)]
        for text in psms["peptide"]
    ]
    uses, residues = Counter(chain.from_iterable(found)), Counter("".join(psms["sequence"]))
    places = residues | Counter(nterm=len(psms), cterm=len(psms))
    fixed = {name for name, count in uses.items() if count == places[name.partition("[")[0]]}
    return pd.Series(
        [sorted(set(names) - fixed) or ["none"] for names in found], index=psms.index, dtype=object
    ).explode()
