"""A small invented file in each format that psmbench reads, and ways to compare what is read from them."""

import base64
import zlib
from dataclasses import asdict

import numpy as np

from psmbench.formats.delimited import read_table
from psmbench.formats.fasta import read_fasta
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import read_spectra
from psmbench.formats.toml import read_toml
from tests.helpers.one_experiment import Style, as_written, experiment


def tabs(text):
    """A table typed with spaces between cells, `~` for a space inside one and `''` for an empty one."""
    return "".join(
        "\t".join(line.split()).replace("~", " ").replace("''", "") + "\n" for line in text.strip().split("\n")
    )


MGF = """\
COM=two spectra
BEGIN IONS
TITLE=café 1
PEPMASS=445.12 1200.5
CHARGE=2+
RTINSECONDS=61.5
SCANS=17
100.5 10
200.25 20.5
END IONS
BEGIN IONS
TITLE=second
PEPMASS=512.3
CHARGE=2+ and 3+
SCANS=21
110.5 1
210.25 2
310.125 3
END IONS
"""

MS2 = """\
H\tComments\tcafé
S\t17\t17\t445.12
I\tRTime\t1.025
Z\t2\t889.2327
100.5 10
200.25 20.5
S\t21\t21\t512.3
Z\t2\t1023.5927
Z\t3\t1534.8854
110.5 1
210.25 2
310.125 3
"""

FASTA = """\
>sp|P1|ONE first protein, café
MKWVTFISLLK
PEPTIDER
>NA
MSEQENCEKLLR
"""

PIN = tabs("""
SpecId   Label ScanNr ExpMass  CalcMass Xcorr deltCn Charge2 Charge3 own  Peptide            Proteins
a_11_2_1 1     11     928.4625 928.4622 2.51  0.31   1       0       -1.5 K.PEPTIDEK.A       P1 Pé2
a_11_2_2 -1    11     928.4625 928.4622 1.25  0.02   1       0       2.25 R.EDITPEPK.-       decoy_P1
a_12_3_1 1     12     1204.602 1204.591 3.75  0.4    0       1       0.5  -.SAM[15.99]PLER.G NA
a_13_2_1 -1    13     700.3751 700.3812 0.5   0.01   1       0       12.5 K.LLSSGK.R         decoy_P3
""")

TSV = tabs("""
run scan charge peptide           proteins is_decoy score q_value pep
001 11   2      PEPTIDEK          P1;Pé2   false    2.51  0.01    0.001
001 12   3      SAM[+15.9949]PLER NA       false    1.5   0.25    0.125
001 13   2      LLSSGK            decoy_P3 true     -0.75 0.5     0.9
""")

PERCOLATOR = tabs("""
PSMId            score q-value posterior_error_prob peptide      proteinIds
target_0_11_2_1  2.5   0.001   1e-05                K.PEPTIDEK.A P1 P2
target_0_12_3_1  0.25  0.02    0.15                 R.SAMPLER.G  P3
""")

TIDE = tabs("""
file        scan charge spectrum~neutral~mass peptide~mass delta_cn xcorr~score xcorr~rank b/y~ions~matched b/y~ions~total distinct~matches/spectrum sequence modifications protein~id flanking~aa target/decoy original~target~sequence
d/a.mzML.gz 11   2      927.4552              927.4549     0.31     2.51        1          7                14             120                       PEPTIDEK ''            P1(4),P2(9) KA,RG      target       ''
d/a.mzML.gz 11   2      927.4552              926.4471     0.05     1.25        2          3                14             110                       AM[15.99]KCR 1_S_229.16_n,2_V_15.99,4_S_57.02 P1(4) GA decoy    ACKMR
""")  # noqa: E501

COMET = (
    "CometVersion 2019.01 rev. 5\ta\t01/02/2020, 01:33:10 AM\tdb.fasta\n"
    "scan\tnum\tcharge\texp_neutral_mass\tcalc_neutral_mass\te-value\txcorr\tplain_peptide\tmodified_peptide\t"
    "protein\tprotein_count\tmodifications\n"
    "11\t1\t2\t927.4552\t927.4549\t1.00E-05\t2.51\tPEPTIDEK\tK.PEPTIDEK.A\tP1,P2\t2\t-\t\n"
    "11\t2\t2\t927.4552\t926.4471\t1.00E+01\t1.25\tACK\tR.n[42.0106]ACK.-\tDECOY_P1\t1\t1_V_42.0106_n,2_S_57.02\t\n"
)

SQT = tabs("""
H SQTGenerator SEQUEST
H StaticMod C=160.03065
H DiffMod ST*=+79.9663
S 000011 000011 2 0 host 928.46 4448.9 165.2 1000
M 1 1 928.462 0.0000 2.0000 410.5 7 14 K.PEPTIDEK.A U
L P1 a~description
L P2
M 2 10 928.931 0.2500 1.5000 217.5 4 16 F.S*KCPR.N U
L rev_P1
S 000011 000011 3 0 host 1392.19 4448.9 165.2 900
M 1 2 1392.50 0.0000 1.1000 110.5 7 28 R.SAMPLERPEK.- U
L P3
""")

PEPXML = """\
<?xml version="1.0" encoding="UTF-8"?>
<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML">
<msms_run_summary base_name="C:\\données\\a">
<sample_enzyme name="LysC"><specificity cut="K" no_cut="P" sense="C"/></sample_enzyme>
<search_summary search_engine="X! Tandem">
<aminoacid_modification aminoacid="C" massdiff="57.0215" mass="160.0307" variable="N"/>
</search_summary>
<spectrum_query start_scan="11" assumed_charge="2" precursor_neutral_mass="1001.004355" retention_time_sec="61.5">
<search_result>
<search_hit hit_rank="1" peptide="AMCRKEK" peptide_prev_aa="R" peptide_next_aa="A" protein="P1 first"
 calc_neutral_pep_mass="1000" num_matched_ions="3" tot_num_ions="12" num_tot_proteins="2">
<alternative_protein protein="rev_P2"/>
<modification_info mod_nterm_mass="43.0184"><mod_aminoacid_mass position="2" mass="147.0354"/></modification_info>
<search_score name="hyperscore" value="21.5"/><search_score name="expect" value="1e-4"/>
<analysis_result analysis="peptideprophet"><peptideprophet_result probability="0.99"/></analysis_result>
</search_hit>
<search_hit hit_rank="2" peptide="LLSSGK" peptide_prev_aa="K" peptide_next_aa="P" protein="rev_P3"
 calc_neutral_pep_mass="1001">
<search_score name="hyperscore" value="9.5"/><search_score name="expect" value="10"/>
</search_hit>
</search_result>
</spectrum_query>
</msms_run_summary>
</msms_pipeline_analysis>
"""

MZIDENTML = """\
<?xml version="1.0" encoding="UTF-8"?>
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.1">
<SequenceCollection>
<DBSequence id="d1" accession="P1"/><DBSequence id="d2" accession="shuffled2"/>
<Peptide id="p1"><PeptideSequence>ACDK</PeptideSequence>
<Modification location="0" monoisotopicMassDelta="42.010565"/>
<Modification location="2"><cvParam accession="UNIMOD:4" name="Carbamidomethyl"/></Modification></Peptide>
<Peptide id="p2"><PeptideSequence>LLSSGK</PeptideSequence></Peptide>
<PeptideEvidence id="e1" peptide_ref="p1" dBSequence_ref="d1" pre="-" post="A" isDecoy="false"/>
<PeptideEvidence id="e2" peptide_ref="p2" dBSequence_ref="d2" pre="G" post="A" isDecoy="true"/>
</SequenceCollection>
<SpectraData id="s" location="file:///data/a.mgf"/>
<SpectrumIdentificationList>
<SpectrumIdentificationResult spectraData_ref="s" spectrumID="index=4">
<SpectrumIdentificationItem rank="1" peptide_ref="p1" chargeState="2" experimentalMassToCharge="268.11"
 calculatedMassToCharge="268.1127"><PeptideEvidenceRef peptideEvidence_ref="e1"/>
<cvParam name="MS-GF:SpecEValue" value="1e-12"/><cvParam name="MS-GF:QValue" value="0"/>
<cvParam name="MS-GF:PEP" value="0"/><userParam name="Method" value="CID"/></SpectrumIdentificationItem>
<cvParam accession="MS:1000016" value="1.5" unitAccession="UO:0000031"/>
</SpectrumIdentificationResult>
<SpectrumIdentificationResult spectraData_ref="s" spectrumID="controllerType=0 controllerNumber=1 scan=12">
<SpectrumIdentificationItem rank="1" peptide_ref="p2" chargeState="3" experimentalMassToCharge="202.13"
 calculatedMassToCharge="202.127"><PeptideEvidenceRef peptideEvidence_ref="e2"/>
<cvParam name="MS-GF:SpecEValue" value="1e-3"/><cvParam name="MS-GF:QValue" value="1"/></SpectrumIdentificationItem>
</SpectrumIdentificationResult>
</SpectrumIdentificationList>
</MzIdentML>
"""

TOML = 'name = "café"\nseeds = 3\n\n[[methods]]\nname = "linear"\nrate = 0.25\nfast = true\n'


def term(accession, value="", unit=""):
    return f'<cvParam accession="MS:{accession}" value="{value}" unitAccession="{unit}"/>'


def binary_array(kind, data, *encodings):
    terms = "".join(map(term, (kind, *encodings)))
    return f"<binaryDataArray>{terms}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>"


def zlib_array(kind, values):
    return binary_array(kind, zlib.compress(np.asarray(values, "<f8").tobytes()), 1000523, 1000574)


def mzml_spectrum(scan, mz, intensity, *, about, precursor="", array=zlib_array):
    return (
        f'<spectrum id="controllerType=0 scan={scan}" defaultArrayLength="{len(mz)}">{about}\n'
        f"{precursor and f'<precursorList><precursor>{precursor}</precursor></precursorList>'}\n"
        f"{array(1000514, mz)}\n{array(1000515, intensity)}</spectrum>\n"
    )


def mzml(*spectra):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<indexedmzML xmlns="http://psi.hupo.org/ms/mzml"><mzML>\n'
        f'<referenceableParamGroup id="ms2">{term(1000511, 2)}{term(1000127)}</referenceableParamGroup>\n'
        f"<run><spectrumList>\n{''.join(spectra)}</spectrumList></run></mzML>\n"
        '<indexList><index><offset idRef="wrong">1</offset></index></indexList></indexedmzML>\n'
    )


MS2_LEVEL = '<referenceableParamGroupRef ref="ms2"/>'
MZML = mzml(
    mzml_spectrum(16, [400.0], [1.0], about=term(1000511, 1) + term(1000128)),
    mzml_spectrum(
        17,
        [100.5, 200.25],
        [10, 20.5],
        about=MS2_LEVEL + term(1000016, 1.025, "UO:0000031"),
        precursor=term(1000827, 445) + term(1000744, 445.12) + term(1000041, 2),
    ),
    mzml_spectrum(
        21,
        [110.5, 210.25, 310.125],
        [1, 2, 3],
        about=MS2_LEVEL,
        precursor=term(1000827, 512.3) + term(1000744, 0) + term(1000633, 2) + term(1000633, 3),
    ),
)


def _packed(*numbers):
    return base64.b64encode(np.array(numbers, ">f4").tobytes()).decode()


def spectra_in(path):
    return {name: list(map(str, values.tolist())) for name, values in asdict(read_spectra(path)).items()}


def psms_in(path):
    table = read_psms(path)
    return table.frame.to_csv(), table.direction


def proteins_in(path):
    return asdict(read_fasta(path))


def table_in(path):
    frame = read_table(path)
    return frame.to_csv(), list(map(str, frame.dtypes))


MZXML = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_3.2"><msRun>
<scan num="16" msLevel="1" peaksCount="0">
<scan num="17" msLevel="2" peaksCount="2" retentionTime="PT61.5S">
<precursorMz precursorCharge="2">445.12</precursorMz>
<peaks precision="32" byteOrder="network" contentType="m/z-int" compressionType="none">{_packed(100.5, 10, 200.25, 20.5)}</peaks>
</scan></scan>
<scan num="21" msLevel="2" peaksCount="3">
<precursorMz possibleCharges="2,3">512.3</precursorMz>
<peaks precision="32" byteOrder="network" contentType="m/z-int" compressionType="none">{_packed(110.5, 1, 210.25, 2, 310.125, 3)}</peaks>
</scan>
</msRun></mzXML>
"""  # noqa: E501


def _small(kind):
    return next(iter(as_written(experiment(0, spectra=2), kind, Style()).values()))


SAMPLES = {  # file name: its text, and a reader whose results can be compared with ==
    "a.mgf": (MGF, spectra_in),
    "a.ms2": (MS2, spectra_in),
    "a.mzML": (MZML, spectra_in),
    "a.mzXML": (MZXML, spectra_in),
    "a.fasta": (FASTA, proteins_in),
    "a.pin": (PIN, psms_in),
    "a.tsv": (TSV, psms_in),
    "a.pout": (PERCOLATOR, psms_in),
    "tide.txt": (TIDE, psms_in),
    "comet.txt": (COMET, psms_in),
    "a.sqt": (SQT, psms_in),
    "a.pep.xml": (PEPXML, psms_in),
    "a.mzid": (MZIDENTML, psms_in),
    "a.mzTab": (_small("mzTab"), psms_in),
    "a.idXML": (_small("idXML"), psms_in),
    "tandem.xml": (_small("X!Tandem"), psms_in),
    "results.sage.tsv": (_small("Sage"), psms_in),
    "msms.txt": (_small("MaxQuant"), psms_in),
    "psm.tsv": (_small("FragPipe"), psms_in),
    "table.tsv": (TSV, table_in),
    "a.toml": (TOML, read_toml),
}
