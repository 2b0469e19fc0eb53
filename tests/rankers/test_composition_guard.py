from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from psmbench.confidence.assign import accepted
from psmbench.formats.psms import read_psms
from psmbench.rankers.adaptive.peptide_traits import composition, fair_columns
from psmbench.rankers.adaptive.ranker import Adaptive
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.support.hashing import hash_rows


@pytest.mark.parametrize(
    ("on_targets", "on_decoys", "is_fair"),
    [(0.05, 0.05, True), (0.012, 0, False), (0.002, 0, False), (0.08, 0.03, False)],
)
def test_each_modification_must_show_that_it_is_fair(on_targets, on_decoys, is_fair):
    random, is_decoy = np.random.default_rng(1), np.arange(4000) % 2 == 0
    sequence = pd.Series(["".join(row) for row in random.choice(list("ADEGLSTV"), (4000, 10))])
    is_modified = random.random(4000) < np.where(is_decoy, on_decoys, on_targets)
    peptide = sequence.mask(is_modified, sequence + "[+14.0157]")
    fair = fair_columns(composition(pd.DataFrame({"peptide": peptide, "sequence": sequence})), is_decoy)
    assert set(fair) == {*"ADEGLSTV", *["[+14.0157]"] * is_fair}


@pytest.mark.slow
def test_a_modification_that_only_targets_carry_does_not_raise_the_error(data):
    table = read_psms(next(data.glob("yeast-pin/*")))
    frame = table.frame
    is_marked = ~frame["is_decoy"] & (hash_rows(frame["sequence"]) / 2.0**64 < 0.012)
    marked = frame.assign(peptide=frame["peptide"].mask(is_marked, frame["peptide"] + "[+14.0157]"))
    found = accepted(rescore_table(replace(table, frame=marked), Adaptive()).psms)
    is_trap = [all("mimic|" in name for name in cell.split(";")) for cell in found["proteins"]]
    assert len(found) > 1200 and np.mean(is_trap) * (1 + 1 / 9) < 0.02
