"""OpenMS's idXML, through pyteomics."""

import re
from typing import Any

from pyteomics.openms import idxml

from psmbench.chemistry.masses import PROTON, RESIDUE_MASS
from psmbench.chemistry.proforma import shift_tag
from psmbench.formats.psms.engines.hits import COUNT_NAMES, Hits, accession_of, listed
from psmbench.formats.psms.features import enzyme_called
from psmbench.formats.psms.notation import to_proforma
from psmbench.formats.psms.psm_file import PsmFile
from psmbench.formats.scans import scan_of, title_of
from psmbench.formats.text.files import PathLike, excerpt
from psmbench.formats.text.xml import stream_for_pyteomics

_NOT_SCORES = ("score", "charge", "start", "end", "rank", "isotope_error", "calcMZ", "map_index", "id_merge_index")
_TERMS = {  # OpenMS writes some scores by their accession alone
    "MS:1002049": "MS-GF:RawScore", "MS:1002050": "MS-GF:DeNovoScore", "MS:1002052": "MS-GF:SpecEValue",
    "MS:1002053": "MS-GF:EValue", "MS:1002054": "MS-GF:QValue", "MS:1002055": "MS-GF:PepQValue", "MS:1002252": "xcorr",
    "MS:1002253": "deltacn", "MS:1002254": "deltacnstar", "MS:1002255": "spscore", "MS:1002256": "sprank",
    "MS:1002257": "expect", "MS:1002258": "Comet:matched ions", "MS:1002259": "Comet:total ions",
    "MS:1001491": "percolator:Q value", "MS:1001492": "percolator:score", "MS:1001493": "percolator:PEP",
}  # fmt: skip


def _peptide(text: str) -> str:
    """OpenMS puts a dot before a terminus's modification, and an unsigned number is the residue's whole mass."""
    shifted = re.sub(
        r"([A-Z])\[(\d+\.?\d*)\]",
        lambda site: site[1] + shift_tag(round(float(site[2]) - RESIDUE_MASS.get(site[1], 0), 4)),
        text,
    )
    if (peptide := to_proforma(re.sub(r"(?<=[A-Z)\]])\.(?=[(\[])", "-", shifted))) is None:
        raise ValueError(f"{excerpt(text)} is not a peptide")
    return peptide


def _scores(hit: dict[str, Any], main: str) -> dict[str, float]:
    numbers = {name: value for name, value in hit.items() if isinstance(value, int | float) and name not in _NOT_SCORES}
    named = {_TERMS.get(name, name): float(value) for name, value in {**numbers, main: hit["score"]}.items()}
    return {COUNT_NAMES.get(name, name): value for name, value in named.items()}


def _add_run(hits: Hits, search: dict[str, Any], unnamed: dict[tuple[Any, ...], int]) -> None:
    lists = listed(search.get("ProteinIdentification"))
    accessions = {hit["id"]: hit["accession"] for proteins in lists for hit in listed(proteins.get("ProteinHit"))}
    files = next((_files(proteins["spectra_data"]) for proteins in lists if "spectra_data" in proteins), [])
    for place, spectrum in enumerate(listed(search.get("PeptideIdentification"))):
        run = files[int(spectrum.get("id_merge_index", 0))] if files else None
        name, mz = str(spectrum.get("spectrum_reference", "")), spectrum.get("MZ")
        key = (run, mz, spectrum["RT"]) if mz and "RT" in spectrum else (id(search), place)
        scan = scan_of(name) if name else unnamed.setdefault(key, len(unnamed) + 1)
        sign = 1 if spectrum.get("higher_score_better") is False else -1
        for rank, hit in enumerate(sorted(listed(spectrum.get("PeptideHit")), key=lambda hit: sign * hit["score"]), 1):
            is_decoy = hit.get("target_decoy") == "decoy"
            hits.add(
                _scores(hit, spectrum.get("score_type") or "main score"),
                [accession_of(accessions[key], is_decoy=is_decoy) for key in hit.get("protein_refs", "").split()],
                run=run,
                scan=scan,
                title=title_of(name),
                precursor=0,
                charge=int(hit["charge"]),
                rank=rank,
                peptide=_peptide(hit["sequence"]),
                exp_mass=(mz - PROTON) * hit["charge"] if mz else None,
                retention_time=spectrum.get("RT"),
                n_flank=next(iter(hit.get("aa_before", ())), ""),
                c_flank=next(iter(hit.get("aa_after", ())), ""),
            )


def _files(stated: Any) -> list[str]:
    return (
        list(stated) if isinstance(stated, list) else [name.strip() for name in stated.strip("[]").split(",") if name]
    )


def read_idxml(path: PathLike) -> PsmFile:
    """Spectra that the file does not name are numbered in the order of their first appearance."""
    hits, engine, unnamed = Hits(path), "", dict[tuple[Any, ...], int]()
    with stream_for_pyteomics(path) as stream:
        reader = idxml.IDXML(stream, use_index=False, retrieve_refs=False)
        enzyme = next((settings.get("enzyme", "") for settings in reader.iterfind("SearchParameters")), "")
    with stream_for_pyteomics(path) as stream:
        for search in idxml.IDXML(stream, use_index=False, retrieve_refs=False).iterfind("IdentificationRun"):
            engine = engine or str(search.get("search_engine", ""))
            _add_run(hits, search, unnamed)
    return hits.finish(enzyme=enzyme_called(enzyme), engine=engine, weighs_peptides=True)
