"""X!Tandem's own XML, through pyteomics."""

import re
from collections.abc import Iterator
from typing import Any

from pyteomics import tandem

from psmbench.chemistry.masses import PROTON
from psmbench.formats.psms.engines.hits import Hits, accession_of, listed, modified_peptide
from psmbench.formats.psms.features import enzyme_called
from psmbench.formats.psms.psm_file import PsmFile
from psmbench.formats.scans import NO_SCAN, scan_in_title
from psmbench.formats.text.files import PathLike, read_start
from psmbench.formats.text.xml import stream_for_pyteomics

_SCORES = ("expect", "hyperscore", "nextscore", *(f"{ion}_{kind}" for ion in "abcxyz" for kind in ("score", "ions")))
_OTHER_CHARGE = 100_000_000  # added to a spectrum's id when it is tried at a further charge


def _domains(protein: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for peptide in listed(protein["peptide"]):
        yield from listed(peptide.get("domain", peptide))


def _peptide(domain: dict[str, Any]) -> str:
    residues, shifts = list(domain["seq"]), []
    for site in listed(domain.get("aa")):
        place = int(site["at"]) - int(domain["start"]) + 1
        if "pm" in site:  # a point mutation
            residues[place - 1] = site["pm"]
        else:
            shifts.append((place, float(site["modified"])))
    return modified_peptide("".join(residues), shifts)


def _seconds(stated: Any) -> float | None:
    found = re.search(r"\d+\.?\d*", str(stated or ""))
    return float(found[0]) * (60 if getattr(stated, "unit_info", "") == "minute" else 1) if found else None


def _add_group(hits: Hits, group: dict[str, Any], run: str | None) -> None:
    matches: dict[str, tuple[dict[str, Any], list[str]]] = {}
    for protein in listed(group.get("protein")):
        # The label is cut short, and with it the mark of a decoy that X!Tandem made.
        description = protein["note"] if isinstance(protein.get("note"), str) else protein["label"]
        accession = accession_of(description, is_decoy=description.rstrip().endswith(":reversed"))
        for domain in _domains(protein):
            matches.setdefault(_peptide(domain), (domain, []))[1].append(accession.removesuffix(":reversed"))
    title = str(group.get("support", {}).get("fragment ion mass spectrum", {}).get("note") or "").strip()
    scan = scan_in_title(title)
    for peptide, (domain, proteins) in matches.items():
        hits.add(
            {name: float(domain[name]) for name in _SCORES if name in domain},
            proteins,
            run=run,
            scan=int(group["id"]) % _OTHER_CHARGE if scan == NO_SCAN else scan,
            charge=int(group["z"]),
            peptide=peptide,
            exp_mass=float(group["mh"]) - PROTON,
            calc_mass=float(domain["mh"]) - PROTON,
            retention_time=_seconds(group.get("rt")),
            n_flank=domain.get("pre", "")[-1:],
            c_flank=domain.get("post", "")[:1],
        )


def read_tandem(path: PathLike) -> PsmFile:
    hits, source = Hits(path), re.search(r"""label="models from '([^"]+)'""", read_start(path))
    with stream_for_pyteomics(path) as stream:
        for group in tandem.TandemXML(stream):
            _add_group(hits, group, source[1] if source else None)
    return hits.finish(enzyme=enzyme_called("trypsin"), engine="X!Tandem")
