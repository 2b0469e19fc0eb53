import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from psmbench.search.index.database import Database
from psmbench.search.queries import Hits, Scored
from psmbench.search.settings import SearchSettings
from psmbench.search.shortlist import Shortlist
from tests.helpers.naive_search import random_proteome

DATABASE = Database(random_proteome(0, proteins=10), SearchSettings())
INDEX = DATABASE.index(DATABASE.plan[0])


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 3)), min_size=1, max_size=50), st.randoms())
def test_the_best_hits_survive_in_whatever_order_they_come(offers, random):
    """An offer is a query and a score. Equal scores go to the lighter peptide."""
    rows, shortlist = random.sample(range(len(INDEX)), len(offers)), Shortlist(2, 3, DATABASE.alphabet.dtype)
    for (query, score), row in zip(offers, rows, strict=True):
        hits = Hits(np.array([query]), np.array([row]), np.array([score]))
        shortlist.add(Scored(hits.query, hits, np.ones((3, 1))), INDEX.take(hits.peptide))
    ranked = sorted((query, -score, row) for (query, score), row in zip(offers, rows, strict=True))
    expected = [row for wanted in (0, 1) for row in [row for query, _, row in ranked if query == wanted][:3]]
    hits, peptides = shortlist.best()
    np.testing.assert_array_equal(peptides.codes(hits.peptide, 50), INDEX.codes(np.array(expected), 50))
    assert shortlist.moments[0].sum() == len(offers)
