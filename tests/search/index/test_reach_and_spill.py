import tempfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psmbench.search.index.builder import IndexBuilder
from psmbench.search.index.database import Database
from psmbench.search.index.reach import Reach
from psmbench.search.settings import SearchSettings
from tests.helpers.naive_search import random_proteome

# So few kinds of residue make many decoys collide with targets.
PROTEOME = random_proteome(2, proteins=12, residues="ILGMQSSK")
FIXED = ("nterm+229.16293", "K+229.16293", "cterm:K+1", "protein-nterm+5")
VARIABLE = ("M+15.9949", "I+3", "S+79.96633", "nterm:Q-17.02655", "protein-cterm-0.98")


def within(index, low, high):
    """The codes and label of each peptide in the windows."""
    rows = np.flatnonzero(((index.mass[:, None] >= low) & (index.mass[:, None] <= high)).any(axis=1))
    return np.column_stack([index.key[rows], index.is_decoy[rows], index.codes(rows, 12)])


@settings(max_examples=15)
@given(st.sets(st.sampled_from(FIXED)), st.sets(st.sampled_from(VARIABLE), max_size=3), st.sampled_from([0, 0.02, 0.6]))
def test_sifting_by_mass_keeps_every_peptide_in_a_window_and_its_decoy(fixed, variable, width):
    chosen = SearchSettings(
        fixed_mods=sorted(fixed), variable_mods=sorted(variable), max_variable_mods=2, termini=1, max_length=12
    )
    database = Database(PROTEOME, chosen)
    whole = database.index(database.plan[0])
    centres = np.random.default_rng(0).choice(whole.mass, 12)
    low, high = centres - width, centres + width
    sifted = database.index(database.plan[0], Reach(low, high, chosen.max_mass))
    np.testing.assert_array_equal(within(sifted, low, high), within(whole, low, high))
    assert 0 < len(sifted) < len(whole) / 2


@pytest.mark.parametrize("has_room", [True, False])
def test_later_batches_get_the_same_slices_without_building_them(monkeypatch, tmp_path, caplog, has_room):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path if has_room else tmp_path / "absent"))
    builds, build = [], IndexBuilder.build
    monkeypatch.setattr(IndexBuilder, "build", lambda *arguments: builds.append(1) or build(*arguments))
    database = Database(PROTEOME, SearchSettings(termini=1, max_length=12), memory_mb=0.1)
    window = np.array([0.0]), np.array([7200.0])
    first, last = (list(database.slices(database.plan, *window, again=again)) for again in (True, False))
    database.close()
    assert len(first) > 2 and len(builds) == (len(first) if has_room else 2 * len(first))
    assert ("built again for each batch" in caplog.text) != has_room
    for one, other in zip(first, last, strict=True):
        np.testing.assert_array_equal(within(one, *window), within(other, *window))
    assert not list(tmp_path.iterdir())


def test_a_slice_that_only_a_later_batch_needs_is_built_after_the_digest_was_dropped():
    chosen = SearchSettings(termini=1, max_length=12)
    database, fresh = (Database(PROTEOME, chosen, memory_mb=0.1) for _ in range(2))
    window = np.array([0.0]), np.array([7200.0])
    list(database.slices(database.plan[:1], *window, again=True))
    assert "_digest" not in vars(database._builder)
    for piece, index in zip(database.plan, database.slices(database.plan, *window, again=True), strict=True):
        np.testing.assert_array_equal(within(index, *window), within(fresh.index(piece), *window))
    database.close()
