"""A peptide weighs what its file says."""

import subprocess
import sys

import pytest
from pyteomics import mass

from psmbench.chemistry.proforma import Peptide
from psmbench.formats.psms import read_psms
from tests.helpers.format_samples import tabs
from tests.helpers.one_experiment import PROTON


@pytest.fixture
def read(tmp_path):
    def read_text(content):
        (tmp_path / "a").write_text(content)
        return read_psms(tmp_path / "a")

    return read_text


def pepxml(declared, *hits):
    queries = "".join(
        f'<spectrum_query start_scan="{scan}" assumed_charge="2" precursor_neutral_mass="{stated}"><search_hit '
        f'peptide="{sequence}" protein="P1" calc_neutral_pep_mass="{stated}"><search_score name="xcorr" value="1"/>'
        "</search_hit></spectrum_query>"
        for scan, (sequence, added) in enumerate(hits, 1)
        for stated in [mass.fast_mass(sequence) + added]
    )
    summary = f"<msms_run_summary><search_summary>{declared}</search_summary>{queries}</msms_run_summary>"
    return f'<?xml version="1.0"?><msms_pipeline_analysis>{summary}</msms_pipeline_analysis>'


def test_a_fixed_terminal_label_that_no_hit_lists_is_added(read):
    declared = (
        '<aminoacid_modification aminoacid="K" massdiff="229.162932" variable="N"/>'
        '<terminal_modification terminus="N" massdiff="229.162932" variable="N" protein_terminus="N"/>'
    )
    table = read(pepxml(declared, ("SAMPLEK", 2 * 229.162932)))
    assert (table.frame["peptide"][0], table.notes) == ("[+229.1629]-SAMPLEK[+229.1629]", ())


def test_a_modification_of_a_protein_terminus_lands_only_there(read):
    declared = '<aminoacid_modification aminoacid="M" massdiff="42.0106" variable="N" protein_terminus="n"/>'
    table = read(pepxml(declared, ("MAMPLEK", 42.0106), ("MSMPLEK", 0), ("SAMPLEK", 0)))
    assert table.frame["peptide"].tolist() == ["[+42.0106]-MAMPLEK", "MSMPLEK", "SAMPLEK"]


def test_what_nothing_explains_is_counted(read):
    table = read(pepxml("", ("SAMPLEK", 0), ("PEPTIDEK", 0), ("WANDERK", 33.3)))
    assert "does not weigh the stated mass: 1 of 3, such as WANDERK (+33.30 Da)" in table.notes[0]


def test_a_fixed_modification_declared_once_in_mzidentml_is_added(read):
    mz = (mass.fast_mass("SCAMPK") + 57.021464) / 2 + PROTON
    table = read(
        '<?xml version="1.0"?><MzIdentML><DBSequence id="d" accession="P1"/><Peptide id="p"><PeptideSequence>SCAMPK'
        '</PeptideSequence></Peptide><PeptideEvidence id="e" peptide_ref="p" dBSequence_ref="d"/>'
        '<SearchModification fixedMod="true" massDelta="57.021464" residues="C"/>'
        '<SpectrumIdentificationResult spectrumID="scan=1"><SpectrumIdentificationItem peptide_ref="p" chargeState="2" '
        f'experimentalMassToCharge="{mz}" calculatedMassToCharge="{mz}"><PeptideEvidenceRef peptideEvidence_ref="e"/>'
        "</SpectrumIdentificationItem></SpectrumIdentificationResult></MzIdentML>"
    )
    assert table.frame["peptide"][0] == "SC[+57.021464]AMPK"


def test_an_average_residue_mass_gives_a_monoisotopic_shift(read):
    table = read(tabs("""
        H SQTGenerator SEQUEST
        H PrecursorMasses average
        H StaticMod C=160.190
        S 5 5 2 0 host 693.86 1 1 50
        M 1 1 693.86 0 2.5 300 8 12 K.SCAMPK.A U
        L P1
    """))  # fmt: skip
    assert Peptide.parse(table.frame["peptide"][0]).shifts[1] == pytest.approx(57.02, abs=0.005)


def test_mz_in_the_mass_columns_of_a_pin(read):
    masses = [mass.fast_mass(sequence) for sequence in ("SAMPLEK", "WANDERK")]
    table = read(tabs(f"""
        SpecId Label ScanNr ExpMass CalcMass score Charge2 Charge3 Peptide Proteins
        a 1  1 {masses[0] / 2 + 1.009} {masses[0] / 2 + PROTON} 4 1 0 SAMPLEK P1
        b -1 2 {masses[1] / 3 + 1.009} {masses[1] / 3 + PROTON} 3 0 1 WANDERK XXX_P1
    """))  # fmt: skip
    assert table.frame["calc_mass"].tolist() == pytest.approx(masses, abs=1e-4)
    assert table.frame["exp_mass"].tolist() == pytest.approx(masses, abs=0.01)


@pytest.mark.parametrize(
    ("text", "sequence", "shift"),
    [
        ("PEP(ST)[Phospho]K", "PEPSTK", 79.966331),
        ("PEM[Obs:+15.995]K", "PEMK", 15.995),
        ("PEM[+15.995|Oxidation]K", "PEMK", 15.995),
        ("PEY[UNIMOD:40]K", "PEYK", 79.956815),
        ("PEY[Formula:HPO3]K", "PEYK", 79.966331),
        ("{Glycan:Hex}PENK", "PENK", 162.052824),
        ("PES[Phospho#g1]T[#g1]K", "PESTK", 79.966331),
        ("PEY[Sulfo]K", "PEYK", 79.956815),
        ("<[Carbamidomethyl]@C>PCECK", "PCECK", 2 * 57.021464),
    ],
)
def test_proforma_beyond_plain_shifts(read, text, sequence, shift):
    frame = read(tabs(f"SpecId Label ScanNr score Peptide Proteins\na 1 1 2 {text} P1")).frame
    assert frame["sequence"][0] == sequence
    assert Peptide.parse(frame["peptide"][0]).mass == pytest.approx(mass.fast_mass(sequence) + shift, abs=1e-4)


def test_common_names_need_no_psims_and_rare_ones_ask_for_it():
    script = """
import sys
sys.modules["psims"] = None
from psmbench.chemistry.proforma import Peptide
print(Peptide.parse("PEP(ST)[Phospho]K"), Peptide.parse("<[UNIMOD:4]@C>CK"))
Peptide.parse("PEY[Sulfo]K")
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stdout.split() == ["PEPS[+79.966331]TK", "C[+57.021464]K"]
    assert "pip install psims" in ran.stderr
