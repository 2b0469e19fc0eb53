"""mzIdentML, from MS-GF+, Mascot, Comet and others."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from psmbench.chemistry.masses import PROTON
from psmbench.chemistry.modifications import Modification, Site
from psmbench.chemistry.proforma import Peptide
from psmbench.formats.psms.engines.hits import COUNT_NAMES, Hits, accession_of, modified_peptide, numeric_scores, whole
from psmbench.formats.psms.features import enzyme_called
from psmbench.formats.psms.psm_file import SPECTRUM_MZ, PsmFile
from psmbench.formats.scans import scan_of, title_of
from psmbench.formats.text.files import PathLike
from psmbench.formats.text.xml import Element, iter_elements, reading, seconds_per_unit
from psmbench.support.errors import InputError

_SCAN_TERMS, _TITLE = ("MS:1001115", "MS:1000797", "MS:1003057"), "MS:1000796"
_TIME_TERMS = ("MS:1000016", "MS:1000894", "MS:1001114")
_TERMINI: dict[str, Site] = {
    "MS:1001189": "nterm", "MS:1001190": "cterm", "MS:1002057": "protein-nterm", "MS:1002058": "protein-cterm",
}  # fmt: skip


class _Evidence(NamedTuple):
    is_decoy: bool
    protein: str
    n_flank: str
    c_flank: str
    peptide: str


@dataclass
class _Document:
    """What the results refer to, by id."""

    proteins: dict[str, str] = field(default_factory=dict)
    peptides: dict[str, str] = field(default_factory=dict)
    evidence: dict[str, _Evidence] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    enzyme: str = ""
    engine: str = ""
    fixed: list[Modification] = field(default_factory=list)
    precursors: dict[tuple[str, str], float] = field(default_factory=dict)  # the m/z of each spectrum's first match

    def remember(self, name: str, element: Element) -> None:
        if name == "DBSequence":
            self.proteins[element.attrib["id"]] = element.attrib["accession"]
        elif name == "Peptide":
            self.peptides[element.attrib["id"]] = _peptide(element)
        elif name == "PeptideEvidence":
            is_decoy = element.get("isDecoy") in ("true", "1")
            protein = accession_of(self.proteins[element.attrib["dBSequence_ref"]], is_decoy=is_decoy)
            pre, post = element.get("pre", ""), element.get("post", "")
            self.evidence[element.attrib["id"]] = _Evidence(is_decoy, protein, pre, post, element.attrib["peptide_ref"])
        elif name == "SpectraData":
            self.files[element.attrib["id"]] = element.get("location") or element.get("name") or element.attrib["id"]
        elif name == "SearchModification":
            self.fixed += [_fixed(element)] if element.get("fixedMod") in ("true", "1") else []
        elif name == "EnzymeName":
            self.enzyme = self.enzyme or next((term.get("name", "") for term in element), "")
        else:
            self.engine = self.engine or element.get("name") or element.get("id", "")


def _shift(modification: Element) -> float:
    stated = modification.get("monoisotopicMassDelta") or modification.get("avgMassDelta")
    if stated:
        return float(stated)
    for term in modification.iterchildren("{*}cvParam"):
        with suppress(InputError):
            return Peptide.parse(f"G[{term.attrib['accession']}]").shifts[0]
    raise KeyError("monoisotopicMassDelta")


def _peptide(element: Element) -> str:
    residues = list((element.findtext("{*}PeptideSequence") or "").strip())
    for change in element.iterchildren("{*}SubstitutionModification"):
        residues[int(change.attrib["location"]) - 1] = change.attrib["replacementResidue"]
    shifts = [(int(site.get("location", 0)), _shift(site)) for site in element.iterchildren("{*}Modification")]
    return modified_peptide("".join(residues), shifts)


def _fixed(declared: Element) -> Modification:
    sites = (_TERMINI.get(term.get("accession")) for term in declared.iter("{*}cvParam"))
    residues = re.sub("[^A-Z]", "", re.sub(r"(?i)[nc]-?term", "", declared.get("residues", "")))
    unplaced: Site = "cterm" if "c-term" in declared.get("residues", "").lower() else "nterm"
    site = next(filter(None, sites), "residue" if residues else unplaced)
    return Modification(site, residues, float(declared.attrib["massDelta"]))


def _add_result(hits: Hits, result: Element, document: _Document) -> None:
    terms = {term.get("accession"): term for term in result.iterchildren("{*}cvParam")}
    times = [
        float(terms[term].attrib["value"]) * seconds_per_unit(terms[term]) for term in _TIME_TERMS if term in terms
    ]
    title = terms[_TITLE].get("value", "") if _TITLE in terms else ""
    number = next((terms[term].get("value", "") for term in _SCAN_TERMS if term in terms), "")
    spectrum: dict[str, Any] = {
        "run": document.files.get(result.get("spectraData_ref")),
        "scan": scan_of(result.attrib["spectrumID"], title=title, stated=number),
        "title": title or title_of(result.attrib["spectrumID"]),
        "retention_time": times[0] if times else None,
    }
    for item in result.iterchildren("{*}SpectrumIdentificationItem"):
        references = item.iterchildren("{*}PeptideEvidenceRef")
        evidence = [document.evidence[reference.attrib["peptideEvidence_ref"]] for reference in references]
        first = min(evidence, key=lambda found: found.is_decoy, default=_Evidence(False, "", "", "", ""))
        charge, calculated = whole(item.attrib["chargeState"]), item.get("calculatedMassToCharge")
        stated = ((term.get("name", ""), term.get("value")) for term in item.iterchildren("{*}cvParam", "{*}userParam"))
        mz = float(item.attrib["experimentalMassToCharge"])
        spectrum[SPECTRUM_MZ] = document.precursors.setdefault((spectrum["run"], result.attrib["spectrumID"]), mz)
        hits.add(
            numeric_scores((COUNT_NAMES.get(name, name), value) for name, value in stated),
            [found.protein for found in evidence],
            **spectrum,
            charge=charge,
            rank=whole(item.get("rank", "1")),
            peptide=document.peptides[item.get("peptide_ref") or first.peptide] if evidence else "",
            exp_mass=(mz - PROTON) * charge,
            calc_mass=(float(calculated) - PROTON) * charge if calculated else None,
            n_flank=first.n_flank,
            c_flank=first.c_flank,
        )


def read_mzidentml(path: PathLike) -> PsmFile:
    hits, document = Hits(path), _Document()
    referred_to: tuple[str, ...] = (
        "AnalysisSoftware",
        "DBSequence",
        "Peptide",
        "PeptideEvidence",
        "EnzymeName",
        "SpectraData",
    )
    referred_to += ("SearchModification",)
    for name, element in iter_elements(path, *referred_to, "SpectrumIdentificationResult"):
        with reading(path, element):
            if name in referred_to:
                document.remember(name, element)
            else:
                _add_result(hits, element, document)
    return hits.finish(
        enzyme=enzyme_called(document.enzyme), engine=document.engine, declared=dict.fromkeys(document.fixed)
    )
