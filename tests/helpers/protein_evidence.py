"""Small PSM tables for the protein methods and the SEQUEST-era rankers."""

import numpy as np
import pandas as pd

from psmbench.confidence.assign import assign_confidence
from psmbench.rankers.core.candidates import candidates_of
from psmbench.rankers.core.rescoring import Rescored
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable


def psm_table(**columns):
    """A table of one spectrum per row, with whatever is not given filled in."""
    frame = pd.DataFrame(columns)
    defaults = {"run": "run", "scan": frame.index, "precursor": 0, "charge": 2, "rank": 1, "sequence": "PEPTLDEK"}
    frame = frame.assign(**{name: value for name, value in {**defaults, "proteins": "p"}.items() if name not in frame})
    if "is_decoy" not in frame:
        frame["is_decoy"] = frame["proteins"].str.startswith("decoy_")
    return PsmTable(frame.assign(peptide=frame["sequence"]))


def in_table_order(table, compute):
    """`compute(candidates)`, for each row of the table."""
    candidates, order = candidates_of(table, table.features(), 0)
    return compute(candidates)[np.argsort(order)]


def ranked(*rows, **columns):
    """A ranker's result from (sequence, proteins, score) rows. `columns` replace the counted ones, row for row."""
    sequences, proteins, scores = zip(*rows, ("WRNG", "decoy_last", -99.0), strict=True)
    found = assign_confidence(psm_table(sequence=sequences, proteins=proteins).frame, np.array(scores, dtype=float))
    psms = found.psms.assign(**{name: pd.Series([*values, last]) for name, (values, last) in columns.items()})
    return Rescored(psms, found.peptides, np.array(scores), "outside", (), ())


def target_scores(inference):
    targets = inference.proteins[~inference.proteins["is_decoy"]]
    return dict(zip(targets["proteins"], targets["score"], strict=True))


def protein_search(seed=0, *, proteins=400, present=150, spectra=3000):
    """(table, proteome) of a search whose correct matches, from the proteins named `in_`, have a higher XCorr."""
    random = np.random.default_rng(seed)
    pieces = [["".join(random.choice(list("ACDEFGHMNQSTVWY"), 8)) + "K" for _ in range(12)] for _ in range(proteins)]
    names = [f"{'in' if number < present else 'out'}_{number}" for number in range(proteins)]
    rows = []
    for scan in range(spectra):
        for is_correct in (scan % 3 == 0, False):
            protein = random.integers(present if is_correct else proteins)
            sequence, is_decoy = pieces[protein][random.integers(12)], not is_correct and random.random() < 0.5
            sequence = sequence[-2::-1] + "K" if is_decoy else sequence
            rows.append((scan, sequence, "decoy_" * is_decoy + names[protein], random.normal() + 3 * is_correct))
    columns = dict(zip(("scan", "sequence", "proteins", "xcorr"), zip(*rows, strict=True), strict=True))
    table = psm_table(**columns, noise=random.normal(size=len(rows)))
    return table, Proteome(tuple(names), tuple(map("".join, pieces)))
