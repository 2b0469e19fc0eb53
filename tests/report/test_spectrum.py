import numpy as np
import pytest
from PIL import Image
from pyteomics import mass

from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.tolerance import Tolerance
from psmbench.report.spectrum import annotate_peaks
from psmbench.support.errors import InputError
from psmbench.workflows.plot import plot

SEQUENCE = "NSSYFVEWIPNNVK"
IONS = {
    ("y", 5, 1, ""): mass.fast_mass(SEQUENCE[-5:], "y", 1),
    ("b", 9, 1, ""): mass.fast_mass(SEQUENCE[:9], "b", 1),
    ("b", 9, 1, "-H2O"): mass.fast_mass(SEQUENCE[:9], "b-H2O", 1),
    ("y", 11, 2, ""): mass.fast_mass(SEQUENCE[-11:], "y", 2),
}


def annotated(peptide, charge):
    mz = np.sort([*IONS.values(), 333.3])
    found = annotate_peaks(mz, np.ones(len(mz)), Peptide.parse(peptide), charge, Tolerance.parse("10ppm"))
    return {(row.series, row.number, row.charge, row.loss): row.mz for row in found.itertuples()}


def test_peaks_get_the_ions_that_pyteomics_computes():
    assert annotated(SEQUENCE, 3) == IONS
    assert set(IONS) - set(annotated(SEQUENCE, 2)) == {("y", 11, 2, "")}
    assert {ion[0] for ion in annotated(f"[+42.0106]-{SEQUENCE}", 3)} == {"y"}


@pytest.fixture
def spectra(tmp_path):
    peaks = "".join(f"{mz} {10 + place}\n" for place, mz in enumerate(sorted(IONS.values())))
    precursor = mass.fast_mass(SEQUENCE, charge=3)
    (tmp_path / "a.mgf").write_text(f"BEGIN IONS\nSCANS=7\nPEPMASS={precursor}\n{peaks}END IONS\n")
    return tmp_path / "a.mgf"


def test_plot_writes_the_format_that_the_name_asks_for(spectra, tmp_path):
    svg = plot(spectra, tmp_path / "s.svg", scan=7, peptide=SEQUENCE).read_text()
    assert all(f">{label}<" in svg for label in ("y5", "b9", "y11²⁺")) and "scan 7, 3+" in svg
    (tmp_path / "psms.tsv").write_text(
        "run\tscan\tcharge\tpeptide\tproteins\tis_decoy\tscore\n"
        f"a\t7\t2\tAAAAAAK\tp\tfalse\t1\na\t7\t3\t{SEQUENCE}\tp\tfalse\t2\n"
    )
    assert plot(spectra, tmp_path / "t.svg", scan=7, psms=tmp_path / "psms.tsv").read_text() == svg
    with Image.open(plot(spectra, tmp_path / "s.PNG", scan=7, peptide=SEQUENCE)) as image:
        assert image.width == int(178 / 25.4 * 300)


def test_a_peptide_of_another_mass_is_warned_of(spectra, tmp_path, caplog):
    plot(spectra, tmp_path / "s.svg", scan=7, peptide=f"[+42.0106]-{SEQUENCE}")
    assert "the precursor is -42.0 Da from" in caplog.text


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("s.jpg", {"scan": 7, "peptide": SEQUENCE}, "end its name with"),
        ("s.pdf", {"scan": 8, "peptide": SEQUENCE}, "no scan 8"),
        ("s.pdf", {"scan": 7, "run": "b", "peptide": SEQUENCE}, "unknown run 'b'"),
        ("s.pdf", {"scan": 7}, "either --peptide or --psms"),
        ("s.pdf", {"scan": 7, "peptide": "PEP[x"}, "cannot read the peptide"),
        ("s.pdf", {"scan": 7, "peptide": "PEPXK"}, "unknown mass"),
    ],
)
def test_plot_names_what_is_wrong(spectra, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        plot(spectra, tmp_path / name, **options)
    assert not (tmp_path / name).exists()
