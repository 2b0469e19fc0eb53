"""One invented experiment, written as each search engine would write it, with none of psmbench's writers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyteomics import mass

PROTON = 1.00727646688
OXIDATION = 15.994915
TAGS = {
    "prefix": "decoy_sp|{}|X",
    "MaxQuant's": "REV__sp|{}|X",
    "MS-GF+'s": "XXX_sp|{}|X",
    "numbered": "DECOY0_sp|{}|X",
    "random": "random_sp|{}|X",
    "hashes": "##sp|{}|X",
    "infix": "sp|decoy_{}|X",
    "after the accession": "sp|{}_REVERSED|X",
    "suffix": "sp|{}|X_rev",
}
IDS = {  # the nativeID formats of the PSI-MS vocabulary. Compound ones repeat each of their parts.
    "Thermo": lambda n: f"controllerType=0 controllerNumber=1 scan={n}",
    "Waters": lambda n: f"function={n % 3 + 1} process=0 scan={n // 3 + 1}",
    "WIFF": lambda n: f"sample=1 period=1 cycle={n // 4 + 1} experiment={n % 4 + 2}",
    "second WIFF sample": lambda n: f"sample=2 period=1 cycle={n // 4 + 1} experiment={n % 4 + 2}",
    "scan": lambda n: f"scan={n}",
    "Agilent": lambda n: f"scanId={n}",
    "index": lambda n: f"index={n}",
    "spectrum": lambda n: f"spectrum={n}",
    "Mascot": lambda n: f"query={n}",
    "file": lambda n: f"file=spot_{n}",
    "Bruker TDF": lambda n: f"frame={n // 5 + 1} scan={n % 5 + 1}",
    "merged TDF": lambda n: f"merged={n} frame={n // 5 + 1} scanStart=1 scanEnd=9",
    "Bruker U2": lambda n: f"declaration=0 collection={n % 2} scan={n // 2}",
    "UIMF": lambda n: f"frame={n // 5 + 1} scan={n % 5} frameType=2",
    "TOF/TOF": lambda n: f"jobRun=1 spotLabel=A{n // 2} spectrum={n % 2 + 1}",
    "Shimadzu": lambda n: f"source=a start={n} end={n}",
    "Proteinscape": lambda n: f"databasekey={n}",
}


@dataclass(frozen=True)
class Style:
    tag: str = "prefix"
    ids: str = "scan"
    decimals: int = 5


def experiment(seed, spectra=50):
    """Two runs with the same scan numbers. Each spectrum has a target and a decoy at 2+, and some at 3+ too."""
    rng, rows = np.random.default_rng(seed), []

    def sequence(length):
        return "".join(rng.choice(list("ADEFGHLNQSTVWY"), length)) + "MK"

    for run in ("day1", "day2"):
        for scan in range(1, spectra + 1):
            right, first, is_oxidised = rng.random() < 0.6, sequence(9), rng.random() < 0.3
            mz = (mass.fast_mass(first) + OXIDATION * is_oxidised + rng.normal(0, 0.002)) / 2 + PROTON
            for charge, target in ((2, first), (3, sequence(14)))[: 1 + (scan % 3 == 0)]:
                scores = rng.normal(1.5, 0.3, 2).round(5) + np.array([2 * (right and charge == 2), 0])
                for is_decoy, text in enumerate((target, target[-3::-1] + "MK")):
                    rows.append({
                        "run": run, "scan": scan, "charge": charge, "mz": mz, "exp": (mz - PROTON) * charge,
                        "sequence": text, "oxidised": is_oxidised * (len(text) - 1), "is_decoy": bool(is_decoy),
                        "calc": mass.fast_mass(text) + OXIDATION * is_oxidised, "accession": f"P{rng.integers(60):05}",
                        "score": scores[is_decoy], "rank": 1 + int(scores[is_decoy] < scores.max()),
                    })  # fmt: skip
    return pd.DataFrame(rows)


def winners_of(psms):
    return psms.loc[psms.groupby(["run", "scan"])["score"].idxmax()].sort_values("score", ascending=False)


def count_at(psms, fdr):
    is_decoy = winners_of(psms)["is_decoy"].to_numpy()
    targets, decoys = np.cumsum(~is_decoy), np.cumsum(is_decoy)
    return int(targets[decoys + 1 <= fdr * targets].max(initial=0))


def _styled(psms, style):
    named = [(TAGS[style.tag] if p.is_decoy else "sp|{}|X").format(p.accession) for p in psms.itertuples()]
    rounded = {name: psms[name].round(style.decimals) for name in ("mz", "exp", "calc")}
    rounded |= {f"{name}_mh": (psms[name] + PROTON).round(style.decimals) for name in ("exp", "calc")}
    return psms.assign(
        protein=named,
        id=psms["scan"].map(IDS[style.ids]),
        label=np.where(psms["is_decoy"], -1, 1),
        calc_mz=(psms["calc"] / psms["charge"] + PROTON).round(style.decimals),
        **rounded,
    )


def _spelt(psm, mark):
    return psm.sequence[:-1] + mark * bool(psm.oxidised) + "K"


def _rows(psms, row):
    return pd.DataFrame(map(row, psms.itertuples()))


def _table(psms, row):
    return _rows(psms, row).to_csv(sep="\t", index=False)


def _each_run(psms, extension, write):
    return {f"{run}.{extension}": write(part, run) for run, part in psms.groupby("run")}


def _pin(psms, names):
    return _table(psms, lambda p: {
        **names(p), "ExpMass": p.exp_mh, "CalcMass": p.calc_mh, "Xcorr": p.score, "Charge2": int(p.charge == 2),
        "Charge3": int(p.charge == 3), "Peptide": f"K.{_spelt(p, '[15.9949]')}.A", "Proteins": p.protein,
    })  # fmt: skip


def _numbered(p):
    return {"SpecId": f"{p.run}_{p.scan}_{p.charge}_{p.rank}", "Label": p.label, "ScanNr": p.scan}


def _named(p):
    return {"SpecId": p.Index, "Label": p.label, "ScanNr": p.id, "FileName": f"{p.run}.mzML"}


def _ours(psms):
    return _rows(psms, lambda p: {
        "run": p.run, "scan": p.scan, "charge": p.charge, "peptide": _spelt(p, "[+15.9949]"), "sequence": p.sequence,
        "proteins": p.protein, "is_decoy": p.is_decoy, "xcorr": p.score,
    })  # fmt: skip


def _percolator(psms):
    return _table(winners_of(psms), lambda p: {
        "PSMId": _numbered(p)["SpecId"], "score": p.score, "q-value": 0.5, "posterior_error_prob": 0.5,
        "peptide": f"K.{_spelt(p, '[15.9949]')}.A", "proteinIds": p.protein,
    })  # fmt: skip


def _tide(psms, more=lambda p: {"xcorr score": p.score}):
    return _table(psms, lambda p: {
        "file": f"{p.run}.ms2", "scan": p.scan, "charge": p.charge, "spectrum precursor m/z": p.mz,
        "spectrum neutral mass": p.exp, "peptide mass": p.calc, **more(p), "sequence": _spelt(p, "[15.9949]"),
        "protein id": f"{p.protein}(7)", "flanking aa": "KA",
    })  # fmt: skip


def _crux_percolator(p):
    return {"percolator score": p.score, "percolator q-value": 0.5, "percolator PEP": 0.5}


def _comet(psms, run):
    return f"CometVersion 2024.01\t{run}\ttoday\tdb.fasta\n" + _table(psms, lambda p: {
        "scan": p.scan, "num": p.rank, "charge": p.charge, "exp_neutral_mass": p.exp, "calc_neutral_mass": p.calc,
        "xcorr": p.score, "plain_peptide": p.sequence, "modified_peptide": f"K.{_spelt(p, '[15.9949]')}.A",
        "protein": p.protein,
    })  # fmt: skip


def _readings(psms, keys=("scan", "charge")):
    return [list(part.sort_values("score", ascending=False).itertuples()) for _, part in psms.groupby(list(keys))]


def _sqt(psms, run):
    lines = ["H\tSQTGenerator\tComet", "H\tDiffMod\tM*=+15.9949"]
    for hits in _readings(psms):
        lines.append(f"S\t{hits[0].scan}\t{hits[0].scan}\t{hits[0].charge}\t0\thost\t{hits[0].exp_mh}\t1\t1\t50")
        for p in hits:
            lines += [
                f"M\t{p.rank}\t1\t{p.calc_mh}\t0\t{p.score}\t9\t5\t20\tK.{_spelt(p, '*')}.A\tU",
                f"L\t{p.protein}",
            ]
    return "\n".join(lines) + "\n"


def _xml(root, body, attributes=""):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} {attributes}>\n{body}</{root}>\n'


def _pepxml(psms):
    body = ""
    for run, part in psms.groupby("run"):
        body += f'<msms_run_summary base_name="/data/{run}"><search_summary search_engine="Comet"/>\n'
        for index, hits in enumerate(_readings(part), 1):
            p = hits[0]
            body += (
                f'<spectrum_query start_scan="0" index="{index}" spectrumNativeID="{p.id}" assumed_charge="{p.charge}" '
                f'precursor_neutral_mass="{p.exp}"><search_result>\n'
            )
            for p in hits:
                site = f'<mod_aminoacid_mass position="{p.oxidised}" mass="147.0354"/>' * bool(p.oxidised)
                body += (
                    f'<search_hit hit_rank="{p.rank}" peptide="{p.sequence}" protein="{p.protein}" '
                    f'calc_neutral_pep_mass="{p.calc}"><modification_info>{site}</modification_info>'
                    f'<search_score name="xcorr" value="{p.score}"/></search_hit>\n'
                )
            body += "</search_result></spectrum_query>\n"
        body += "</msms_run_summary>\n"
    return _xml("msms_pipeline_analysis", body)


def _mzidentml(psms):
    body = "".join(f'<SpectraData id="{run}" location="C:\\data\\{run}.mzML"/>\n' for run in psms["run"].unique())
    for p in psms.itertuples():
        site = f'<Modification location="{p.oxidised}" monoisotopicMassDelta="{OXIDATION}"/>' * bool(p.oxidised)
        body += (
            f'<DBSequence id="d{p.Index}" accession="{p.protein}"/><Peptide id="p{p.Index}"><PeptideSequence>'
            f'{p.sequence}</PeptideSequence>{site}</Peptide><PeptideEvidence id="e{p.Index}" '
            f'peptide_ref="p{p.Index}" dBSequence_ref="d{p.Index}" isDecoy="{str(p.is_decoy).lower()}"/>\n'
        )
    for hits in _readings(psms, ("run", "scan")):
        body += f'<SpectrumIdentificationResult spectraData_ref="{hits[0].run}" spectrumID="{hits[0].id}">\n'
        for p in hits:
            body += (
                f'<SpectrumIdentificationItem rank="{p.rank}" peptide_ref="p{p.Index}" chargeState="{p.charge}" '
                f'experimentalMassToCharge="{p.mz}" calculatedMassToCharge="{p.calc_mz}"><PeptideEvidenceRef '
                f'peptideEvidence_ref="e{p.Index}"/><cvParam name="Comet:xcorr" value="{p.score}"/>'
                f'<cvParam name="PSM-level q-value" value="{int(p.is_decoy)}"/></SpectrumIdentificationItem>\n'
            )
        body += "</SpectrumIdentificationResult>\n"
    return _xml("MzIdentML", body)


def _mztab(psms):
    facts = {
        "mzTab-version": "1.0.0", "mzTab-mode": "Summary", "mzTab-type": "Identification",
        "psm_search_engine_score[1]": "[MS, MS:1001171, Mascot:score, ]",
        "ms_run[1]-location": "file:///data/day1.mzML", "ms_run[2]-location": "file:///data/day2.mzML",
    }  # fmt: skip
    return "".join(f"MTD\t{key}\t{value}\n" for key, value in facts.items()) + _table(psms, lambda p: {
        "PSH": "PSM", "sequence": p.sequence, "PSM_ID": p.Index, "accession": p.protein,
        "search_engine_score[1]": p.score, "modifications": f"{p.oxidised}-UNIMOD:35" if p.oxidised else "null",
        "charge": p.charge, "exp_mass_to_charge": p.mz, "calc_mass_to_charge": p.calc_mz,
        "spectra_ref": f"ms_run[{p.run[-1]}]:{p.id}", "pre": "K", "post": "A",
    })  # fmt: skip


def _idxml(psms, run):
    proteins = "".join(
        f'<ProteinHit id="PH_{p.Index}" accession="{p.protein}" score="0"/>\n' for p in psms.itertuples()
    )
    body = f'<ProteinIdentification score_type="" higher_score_better="true">{proteins}</ProteinIdentification>\n'
    for hits in _readings(psms):
        body += (
            f'<PeptideIdentification score_type="hyperscore" higher_score_better="true" MZ="{hits[0].mz}" RT="1" '
            f'spectrum_reference="{hits[0].id}">\n'
        )
        for p in hits:
            body += (
                f'<PeptideHit score="{p.score}" sequence="{_spelt(p, "(Oxidation)")}" charge="{p.charge}" '
                f'aa_before="K" aa_after="A" protein_refs="PH_{p.Index}"><UserParam type="float" name="q-value" '
                f'value="{int(p.is_decoy)}"/></PeptideHit>\n'
            )
        body += "</PeptideIdentification>\n"
    body = f'<SearchParameters id="SP_0" enzyme="trypsin"/><IdentificationRun search_engine="X">{body}'
    return _xml("IdXML", body + "</IdentificationRun>\n", 'version="1.5"')


_TRACE = (
    '<trace type="tandem mass spectrum"><Xdata label="1"><values format="ASCII" numvalues="2">100 200</values></Xdata>'
    '<Ydata label="1"><values format="ASCII" numvalues="2">5 9</values></Ydata></trace>'
)


def _tandem(psms, run):
    body = ""
    for p, *_ in _readings(psms):
        site = f'<aa type="M" at="{p.oxidised + 10}" modified="15.99492"/>' * bool(p.oxidised)
        body += (
            f'<group id="{p.scan + 10**8 * (p.charge - 2)}" mh="{p.exp_mh}" z="{p.charge}" rt="" type="model">\n'
            f'<protein id="1.1" label="{p.protein}"><note label="description">{p.protein} a protein</note>'
            f'<peptide start="1" end="99"><domain id="1.1.1" start="11" end="{10 + len(p.sequence)}" '
            f'mh="{p.calc_mh}" hyperscore="{p.score}" pre="AAAK" post="AAAA" seq="{p.sequence}">{site}</domain>'
            "</peptide></protein>\n"
            '<group type="support" label="fragment ion mass spectrum">'
            f'<note label="Description">{p.id}</note>{_TRACE}</group></group>\n'
        )
    return _xml("bioml", body, f"label=\"models from '/data/{run}.mgf'\"")


def _sage(psms, label):
    return _rows(psms, lambda p: {
        "psm_id": p.Index, "peptide": _spelt(p, "[+15.9949]"), "proteins": p.protein, "filename": f"{p.run}.mzML",
        "scannr": p.id, "rank": p.rank, **label(p), "expmass": p.exp, "calcmass": p.calc, "charge": p.charge,
        "hyperscore": p.score, "sage_discriminant_score": p.score + p.label, "spectrum_q": float(p.is_decoy),
    })  # fmt: skip


def _maxquant(psms):
    return _table(psms, lambda p: {
        "Raw file": p.run, "Scan number": p.scan, "Sequence": p.sequence,
        "Modified sequence": f"_{_spelt(p, '(Oxidation (M))')}_", "Proteins": "" if p.is_decoy else p.protein,
        "Charge": p.charge, "Mass": p.calc, "PEP": float(p.is_decoy), "Score": p.score, "Reverse": "+" * p.is_decoy,
    })  # fmt: skip


def _fragpipe(psms):
    return _table(psms, lambda p: {
        "Spectrum": f"{p.run}.{p.scan:05}.{p.scan:05}.{p.charge}", "Peptide": p.sequence, "Charge": p.charge,
        "Observed Mass": p.exp, "Calculated Peptide Mass": p.calc, "Hyperscore": p.score,
        "Probability": float(not p.is_decoy), "Assigned Modifications": f"{p.oxidised}M(15.9949)" * bool(p.oxidised),
        "Protein": p.protein,
    })  # fmt: skip


FORMATS = {  # each gives text or bytes by file name
    "TSV": lambda psms: {"a.tsv": _ours(psms).to_csv(sep="\t", index=False)},
    "Parquet": lambda psms: {"a.parquet": _ours(psms).to_parquet()},
    "PIN with runs in SpecId": lambda psms: {"a.pin": _pin(psms, _numbered)},
    "PIN with text in ScanNr": lambda psms: {"a.pin": _pin(psms, _named)},
    "a PIN for each run": lambda psms: _each_run(psms, "pin", lambda part, run: _pin(part, _numbered)),
    "Percolator": lambda psms: {"a.pout": _percolator(psms)},
    "Tide": lambda psms: {"a.txt": _tide(psms)},
    "Tide, searched apart": lambda psms: {"a.txt": _tide(psms[~psms.is_decoy]), "b.txt": _tide(psms[psms.is_decoy])},
    "crux percolator": lambda psms: {"a.txt": _tide(winners_of(psms), _crux_percolator)},
    "Comet": lambda psms: _each_run(psms, "txt", _comet),
    "SQT": lambda psms: _each_run(psms, "sqt", _sqt),
    "pepXML": lambda psms: {"a.pep.xml": _pepxml(psms)},
    "mzIdentML": lambda psms: {"a.mzid": _mzidentml(psms)},
    "mzTab": lambda psms: {"a.mzTab": _mztab(psms)},
    "idXML": lambda psms: _each_run(psms, "idXML", _idxml),
    "X!Tandem": lambda psms: _each_run(psms, "xml", _tandem),
    "Sage": lambda psms: {"a.tsv": _sage(psms, lambda p: {"label": p.label}).to_csv(sep="\t", index=False)},
    "Sage's Parquet": lambda psms: {"a.parquet": _sage(psms, lambda p: {"is_decoy": p.is_decoy}).to_parquet()},
    "MaxQuant": lambda psms: {"msms.txt": _maxquant(psms)},
    "FragPipe": lambda psms: {"psm.tsv": _fragpipe(psms)},
}


def as_written(psms, kind, style):
    return FORMATS[kind](_styled(psms, style))


def write_experiment(psms, kind, style, folder):
    """The paths of the files."""
    files = as_written(psms, kind, style)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in files]
