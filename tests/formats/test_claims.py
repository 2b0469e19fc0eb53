import pytest

from psmbench.formats.claims import read_claims
from psmbench.support.errors import InputError
from tests.helpers.suites import write


@pytest.mark.parametrize("end", ["", ","])
@pytest.mark.parametrize(
    ("column", "target", "decoy"),
    [("is_decoy", "false", "true"), ("decoy", "0.0", "1.0"), ("reverse", "", "+"), ("label", "1", "-1")],
)
def test_decoys_are_read_however_they_are_marked(tmp_path, column, target, decoy, end):
    lines = [f"peptide,q-value,{column}", f"PEPTIDEK,0.01,{target}", f"WANDERK,0.02,{decoy}"]
    path = write(tmp_path / "found.csv", "".join(f"{line}{end}\n" for line in lines))
    assert read_claims(path)["psm"]["is_decoy"].tolist() == [False, True]


def test_a_mark_that_means_nothing_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 3.*neither a target nor a decoy"):
        read_claims(write(tmp_path / "found.csv", "peptide,q-value,decoy\nPEPTIDEK,0.01,0\nWANDERK,0.02,maybe\n"))
