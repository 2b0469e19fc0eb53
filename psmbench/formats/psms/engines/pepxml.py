"""pepXML, from Comet, MSFragger, X! Tandem and the Trans-Proteomic Pipeline."""

from dataclasses import dataclass, field, replace
from typing import Any, cast

from psmbench.chemistry.enzymes import Enzyme
from psmbench.chemistry.masses import RESIDUE_MASS, WATER, residue_masses
from psmbench.chemistry.modifications import Modification, Site
from psmbench.formats.psms.engines.hits import (
    Hits,
    accession_of,
    modified_peptide,
    numeric_scores,
    shift_from_average,
    whole,
)
from psmbench.formats.psms.features import CANDIDATES, MATCHED_IONS, TOTAL_IONS, enzyme_called
from psmbench.formats.psms.psm_file import PsmFile
from psmbench.formats.scans import scan_of, title_of
from psmbench.formats.text.files import PathLike
from psmbench.formats.text.xml import Element, iter_elements, reading

_HYDROGEN = 1.007825  # a terminus's stated mass includes its H or OH
_AVERAGE_MASS = residue_masses("average")
_COUNTS = {"num_matched_ions": MATCHED_IONS, "tot_num_ions": TOTAL_IONS, "num_matched_peptides": CANDIDATES}


@dataclass
class _Search:
    engine: str = ""
    enzyme: Enzyme = field(default_factory=lambda: enzyme_called("trypsin"))
    static: dict[str, float] = field(default_factory=dict)  # by residue; some engines list these on no hit
    fixed: list[Modification] = field(default_factory=list)  # the other static ones: those of a terminus
    shifts: dict[tuple[str, float], float] = field(default_factory=dict)  # by site and whole mass
    is_average: bool = False


def _enzyme(element: Element) -> Enzyme:
    rule = element.find("{*}specificity")
    cut = "" if rule is None else rule.get("cut", "")
    if not cut.isalpha() or len(cut) > 10:
        return enzyme_called(element.get("name", ""))
    return Enzyme(before=cut) if rule.get("sense") == "N" else Enzyme(after=cut, not_before=rule.get("no_cut", ""))


def _declare(search: _Search, summary: Element) -> None:
    search.engine, search.is_average = summary.get("search_engine", ""), summary.get("precursor_mass_type") == "average"
    search.static, search.shifts = {}, {}
    for declared in summary.iterchildren("{*}aminoacid_modification", "{*}terminal_modification"):
        residue, shift = declared.get("aminoacid", ""), round(float(declared.attrib["massdiff"]), 4)
        if residue:
            of_protein, of_peptide = (declared.get(f"{kind}_terminus", "").lower() for kind in ("protein", "peptide"))
            ends = of_protein or of_peptide
        else:
            of_protein, ends = "y" * (declared.get("protein_terminus") == "Y"), declared.attrib["terminus"].lower()
        if declared.get("mass"):
            search.shifts[residue or ends, round(float(declared.get("mass")), 2)] = shift
        if declared.get("variable") == "N" and not ends:
            search.static[residue] = shift
        elif declared.get("variable") == "N":
            sites = (f"{'protein-' * bool(of_protein)}{end}term" for end in "nc" if end in ends)
            search.fixed += [Modification(cast(Site, site), residue, shift) for site in sites]


def _peptide(hit: Element, search: _Search) -> str:
    def shift(site: str, mass: float, unmodified: float) -> float:
        """A hit states whole masses, which may be average ones."""
        if search.is_average:
            declared = search.shifts.get((site, round(mass, 2)))
            return shift_from_average(mass - unmodified if declared is None else declared)
        return round(mass - unmodified, 4)

    sequence, residues = hit.attrib["peptide"], _AVERAGE_MASS if search.is_average else RESIDUE_MASS
    shifts = {place: search.static[residue] for place, residue in enumerate(sequence, 1) if residue in search.static}
    for info in hit.iterchildren("{*}modification_info"):
        for end, place, mass in (("n", 0, _HYDROGEN), ("c", len(sequence) + 1, WATER - _HYDROGEN)):
            if stated := float(info.get(f"mod_{end}term_mass") or 0):
                shifts[place] = shift(end, stated, mass)
        for site in info.iterchildren("{*}mod_aminoacid_mass"):
            residue = sequence[int(site.attrib["position"]) - 1]
            shifts[int(site.attrib["position"])] = shift(residue, float(site.attrib["mass"]), residues.get(residue, 0))
    return modified_peptide(sequence, shifts.items())


def _add_query(hits: Hits, query: Element, search: _Search) -> None:
    time, name = query.get("retention_time_sec"), query.get("spectrumNativeID", "")
    number = whole(query.attrib["start_scan"])  # 0 if the spectra had none
    name = name if "=" in name else ""  # for an MGF, Comet puts the title here
    spectrum: dict[str, Any] = {
        "run": query.getparent().get("base_name") or None,
        "scan": scan_of(name, stated=str(number or "")) if name else number or whole(query.attrib["index"]),
        "title": title_of(name),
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
            peptide=_peptide(hit, search),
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
                _declare(search, element)
    file = hits.finish(enzyme=search.enzyme, engine=search.engine, declared=dict.fromkeys(search.fixed))
    return replace(file, is_average=search.is_average)
