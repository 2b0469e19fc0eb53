"""pepXML, from Comet, MSFragger, X! Tandem and the Trans-Proteomic Pipeline."""

from dataclasses import dataclass, field
from typing import Any

from psmbench.chemistry.enzymes import Enzyme
from psmbench.chemistry.masses import RESIDUE_MASS, WATER
from psmbench.formats.psms.engines.hits import Hits, accession_of, modified_peptide, numeric_scores, whole
from psmbench.formats.psms.features import CANDIDATES, MATCHED_IONS, TOTAL_IONS, enzyme_called
from psmbench.formats.psms.psm_file import PsmFile
from psmbench.formats.text.files import PathLike
from psmbench.formats.text.xml import Element, iter_elements, reading

_HYDROGEN = 1.007825  # a terminus's stated mass includes its H or OH
_COUNTS = {"num_matched_ions": MATCHED_IONS, "tot_num_ions": TOTAL_IONS, "num_matched_peptides": CANDIDATES}


@dataclass
class _Search:
    engine: str = ""
    enzyme: Enzyme = field(default_factory=lambda: enzyme_called("trypsin"))
    static: dict[str, float] = field(default_factory=dict)  # by residue; some engines list these on no hit


def _enzyme(element: Element) -> Enzyme:
    rule = element.find("{*}specificity")
    cut = "" if rule is None else rule.get("cut", "")
    if not cut.isalpha() or len(cut) > 10:
        return enzyme_called(element.get("name", ""))
    return Enzyme(before=cut) if rule.get("sense") == "N" else Enzyme(after=cut, not_before=rule.get("no_cut", ""))


def _peptide(hit: Element, static: dict[str, float]) -> str:
    sequence = hit.attrib["peptide"]
    shifts = {place: static[residue] for place, residue in enumerate(sequence, 1) if residue in static}
    for info in hit.iterchildren("{*}modification_info"):
        for name, place, mass in (
            ("mod_nterm_mass", 0, _HYDROGEN),
            ("mod_cterm_mass", len(sequence) + 1, WATER - _HYDROGEN),
        ):
            if float(info.get(name) or 0):
                shifts[place] = round(float(info.get(name)) - mass, 4)
        for site in info.iterchildren("{*}mod_aminoacid_mass"):
            place = int(site.attrib["position"])
            shifts[place] = round(float(site.attrib["mass"]) - RESIDUE_MASS.get(sequence[place - 1], 0), 4)
    return modified_peptide(sequence, shifts.items())


def _add_query(hits: Hits, query: Element, search: _Search) -> None:
    time = query.get("retention_time_sec")
    spectrum: dict[str, Any] = {
        "run": query.getparent().get("base_name") or None,
        "scan": whole(query.attrib["start_scan"]) or whole(query.attrib["index"]),  # 0 if the spectra had none
        "charge": whole(query.attrib["assumed_charge"]),
        "exp_mass": float(query.attrib["precursor_neutral_mass"]),
        "retention_time": float(time) if time else None,
    }
    for hit in query.iter("{*}search_hit"):
        stated = [(score.attrib["name"], score.get("value")) for score in hit.iterchildren("{*}search_score")]
        hits.add(
            numeric_scores(stated + [(ours, hit.get(name)) for name, ours in _COUNTS.items()]),
            [accession_of(entry.attrib["protein"]) for entry in (hit, *hit.iterchildren("{*}alternative_protein"))],
            **spectrum,
            rank=whole(hit.get("hit_rank", "1")),
            peptide=_peptide(hit, search.static),
            calc_mass=float(hit.attrib["calc_neutral_pep_mass"]),
            n_flank=hit.get("peptide_prev_aa", ""),
            c_flank=hit.get("peptide_next_aa", ""),
        )


def read_pepxml(path: PathLike) -> PsmFile:
    hits, search = Hits(path), _Search()
    for name, element in iter_elements(path, "sample_enzyme", "search_summary", "spectrum_query"):
        with reading(path, element):
            if name == "spectrum_query":
                _add_query(hits, element, search)
            elif name == "sample_enzyme":
                search.enzyme = _enzyme(element)
            else:
                search.engine = element.get("search_engine", "")
                search.static = {
                    declared.attrib["aminoacid"]: round(float(declared.attrib["massdiff"]), 4)
                    for declared in element.iterchildren("{*}aminoacid_modification")
                    if declared.get("variable") == "N" and not declared.get("peptide_terminus")
                }
    return hits.finish(enzyme=search.enzyme, engine=search.engine)
