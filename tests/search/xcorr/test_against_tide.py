import numpy as np
import pandas as pd
import pytest

from psmbench.formats.fasta import read_fasta
from psmbench.formats.spectra import read_spectra
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings


@pytest.mark.parametrize(
    ("expected_file", "width", "offset"), [("tide-default.txt", 1.0005079, 0.4), ("tide-mzbins.txt", 0.02, 0.34)]
)
def test_every_row_of_tides_own_results_is_reproduced(data, expected_file, width, offset):
    folder = data / "tide-demo"
    settings = SearchSettings(peaks="tide", decoys="none", bin_width=width, bin_offset=offset, top=50)
    ours = search(read_spectra([folder / "demo.ms2"]), read_fasta([folder / "small-yeast.fasta"]), settings).frame
    tide = pd.read_csv(folder / expected_file, sep="\t")
    assert len(tide) == 690

    same_peptide = tide.merge(
        ours, left_on=["scan", "charge", "unmodified sequence"], right_on=["scan", "charge", "sequence"]
    )
    assert len(same_peptide) == 690
    np.testing.assert_allclose(same_peptide["xcorr"], same_peptide["xcorr score"], atol=1e-4)
    np.testing.assert_allclose(same_peptide["calc_mass"], same_peptide["peptide mass"], atol=2e-4)

    # Peptides with equal scores may swap places, so ranks are compared by their scores.
    same_rank = tide.merge(ours, left_on=["scan", "charge", "xcorr rank"], right_on=["scan", "charge", "rank"])
    assert len(same_rank) == 690
    np.testing.assert_allclose(same_rank["xcorr"], same_rank["xcorr score"], atol=1e-4)
    np.testing.assert_allclose(same_rank["delta_cn_y"], same_rank["delta_cn_x"], atol=1e-4)
    np.testing.assert_allclose(same_rank["delta_lcn_y"], same_rank["delta_lcn_x"], atol=1e-4)
    np.testing.assert_allclose(np.exp(same_rank["ln_candidates"]), same_rank["distinct matches/spectrum"], atol=1e-3)
