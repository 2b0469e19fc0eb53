"""The PSM section of mzTab 1.0, through pyteomics."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import unquote

from pyteomics import mztab

from psmbench.chemistry.full_proforma import vocabulary_hint
from psmbench.chemistry.masses import PROTON
from psmbench.chemistry.modifications import Modification, Site
from psmbench.chemistry.proforma import shift_of
from psmbench.formats.psms.engines.hits import Hits, accession_of, modified_peptide
from psmbench.formats.psms.features import CANDIDATES, enzyme_called
from psmbench.formats.psms.mztab_writer import RESULT_TERMS
from psmbench.formats.psms.psm_file import DECOY_SET, PsmFile
from psmbench.formats.scans import scan_of, title_of
from psmbench.formats.text.files import BlankFile, PathLike, error_at, excerpt, read_text
from psmbench.support.errors import InputError

_NEEDED = ("sequence", "accession", "spectra_ref", "charge")
_MODIFICATION = re.compile(r"(?:(?:null|(\d+)[^-]*)-)?((?:UNIMOD|MOD|CHEMMOD):[^|,]+)")
_SITES: dict[str, Site] = {
    "any n-term": "nterm", "any c-term": "cterm", "protein n-term": "protein-nterm", "protein c-term": "protein-cterm",
    "n-term": "nterm", "c-term": "cterm",
}  # fmt: skip
# Optional columns may hold anything, so only those that are known are read.
_OPTIONAL = {
    r"decoy_peptide$|target_or_decoy$|target_decoy$": "label",
    r"PRIDE:0000091_rank$|^opt_global_rank$": "rank",
    r"decoy_index$": DECOY_SET,
    r"delta_lcn$": "delta_lcn",
    r"distinct_matches_per_spectrum$": CANDIDATES,
}


def _shift(accession: str) -> float:
    kind, _, value = accession.strip().partition(":")
    if kind == "CHEMMOD" and not re.fullmatch(r"[-+]?[\d.]+", value):
        formula = shift_of(f"Formula:{value.lstrip('+-')}")
        shift = formula and formula * (-1 if value.startswith("-") else 1)
    else:
        shift = shift_of(value if kind == "CHEMMOD" else accession.strip())
    if shift is None:
        raise ValueError(f"the mass of {excerpt(accession)} is not known; write it as CHEMMOD{vocabulary_hint()}")
    return shift


def _peptide(sequence: str, modifications: Any) -> str:
    """A modification that may be on several residues goes to the first."""
    plain = re.sub(r"\[[^\]]*\]", "", str(modifications or ""))  # without the scores of sites, and neutral losses
    return modified_peptide(sequence, [(int(place or 1), _shift(name)) for place, name in _MODIFICATION.findall(plain)])


def _name(term: Any) -> str:
    return str(term[0] if isinstance(term, tuple) else term)


def _fixed(metadata: Mapping[str, Any]) -> Iterator[Modification]:
    for key, term in metadata.items():
        accession = getattr(term[0] if isinstance(term, tuple) else term, "accession", None) or ""
        if re.fullmatch(r"fixed_mod\[\d+\]", key) and re.match("UNIMOD|MOD|CHEMMOD", accession):
            site, position = (str(metadata.get(f"{key}-{part}", "")) for part in ("site", "position"))
            where = _SITES.get(position.lower()) or _SITES.get(site.lower()) or "residue"
            yield Modification(where, site if len(site) == 1 else "", _shift(accession))


def _parsed(path: PathLike) -> tuple[Mapping[str, Any], list[dict[str, Any]], list[int]]:
    """The metadata, the PSM rows and their lines. pyteomics gets only these, and only lines that it can split."""
    lines = [(number, line.rstrip("\t ")) for number, line in enumerate(read_text(path).split("\n"), 1)]
    kept = [
        (number, line)
        for number, line in lines
        if line.startswith(("MTD\t", "PSH\t", "PSM\t")) and line.count("\t") > 1
    ]
    header = next((line.split("\t") for _, line in kept if line.startswith("PSH")), [])
    rows = [(number, line) for number, line in lines if line.startswith("PSM")]
    if not rows:
        raise BlankFile(f"{path} holds no PSMs")
    for name in (name for name in _NEEDED if name not in header):
        raise InputError(f"{path}: the PSH line has no {name} column")
    for number, line in rows:
        if (fields := line.count("\t") + 1) != len(header):
            raise error_at(path, number, f"{fields} fields where the header has {len(header)}; is the file cut short?")
    try:
        document = mztab.MzTab(io.StringIO("\n".join(line for _, line in kept)), table_format="dict")
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"cannot read {path} as mzTab 1.0: {error}") from None
    parsed = document.spectrum_match_table["rows"]
    for row, (_, line) in zip(parsed, rows, strict=True):  # pyteomics makes numbers of NAN and of the protein 007
        cells = line.split("\t")
        row |= {name: cells[header.index(name)] for name in ("sequence", "accession")}
    return document.metadata, parsed, [number for number, _ in rows]


class _Reader:
    def __init__(self, metadata: Mapping[str, Any], header: list[str]) -> None:
        self.metadata = metadata
        self.engine = " ".join(_name(term) for key, term in metadata.items() if re.fullmatch(r"software\[\d+\]", key))
        self.scores = {
            name: _name(metadata.get(f"psm_{name}", name)) for name in header if "search_engine_score" in name
        }
        self.optional = {ours: name for name in header for mark, ours in _OPTIONAL.items() if re.search(mark, name)}
        self.scores |= {self.optional[ours]: ours for ours in ("delta_lcn", CANDIDATES) if ours in self.optional}
        self.rank = self.optional.get("rank") or next(
            (key for key, name in self.scores.items() if "rank" in name.lower()), ""
        )

    def is_decoy(self, row: Mapping[str, Any]) -> bool:
        return str(row.get(self.optional.get("label", ""))).lower() in ("1", "true", "decoy")

    def proteins(self, row: Mapping[str, Any]) -> list[str]:
        names = [] if row["accession"] == "null" else re.sub(r"\(\d+\)(?=,|$)", "", row["accession"]).split(",")
        return [accession_of(name, is_decoy=self.is_decoy(row)) for name in names]

    def columns(self, row: Mapping[str, Any]) -> dict[str, Any]:
        run, _, name = str(row["spectra_ref"]).partition(":")
        name, charge = re.split(r"\|ms_run\[", name)[0], int(row["charge"] or 0)
        if not name:
            raise ValueError("it names no spectrum")
        if "tide" in self.engine:  # it writes scan numbers as index=
            name = name.replace("index=", "scan=")
        masses = {
            ours: (float(row[theirs]) - PROTON) * charge if row.get(theirs) and charge else None
            for ours, theirs in (("exp_mass", "exp_mass_to_charge"), ("calc_mass", "calc_mass_to_charge"))
        }
        if masses["calc_mass"] and "tide" in self.engine:  # and the peptide's neutral mass as its m/z
            masses["calc_mass"] = float(row["calc_mass_to_charge"])
        time = row.get("retention_time")
        return masses | {
            "run": unquote(str(self.metadata.get(f"{run}-location") or run).removeprefix("file://")),
            "scan": scan_of(name),
            "title": title_of(name),
            "precursor": 0,
            "charge": charge,
            "rank": max(int(row.get(self.rank) or 1), 1),
            "peptide": _peptide(row["sequence"], row.get("modifications")),
            "retention_time": None if time is None else float(str(time).partition("|")[0]),
            "n_flank": str(row.get("pre") or "")[:1],
            "c_flank": str(row.get("post") or "")[:1],
            DECOY_SET: row.get(self.optional.get(DECOY_SET, "")),
        }


def read_mztab(path: PathLike) -> PsmFile:
    """A PSM has a row for each of its proteins."""
    metadata, rows, lines = _parsed(path)
    reader, hits = _Reader(metadata, list(rows[0])), Hits(path)
    psms: dict[tuple[Any, ...], tuple[dict[str, Any], dict[str, Any], list[str]]] = {}
    try:
        declared = list(_fixed(metadata))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    for row, line in zip(rows, lines, strict=True):
        try:
            key = tuple(str(row.get(name)) for name in ("PSM_ID", "spectra_ref", "sequence", "modifications"))
            if key not in psms:
                psms[key] = (row, reader.columns(row), [])
            psms[key][2].extend(reader.proteins(row))
        except (ValueError, TypeError, OverflowError) as error:
            raise error_at(path, line, f"cannot read this PSM: {error}") from None
    is_ours = set(RESULT_TERMS.values()) <= set(reader.scores.values())
    for row, columns, proteins in psms.values():
        scores = {name: float(row[key]) for key, name in reader.scores.items() if isinstance(row[key], int | float)}
        if is_ours:
            columns |= {ours: scores.get(term) for ours, term in RESULT_TERMS.items()} | {
                "is_decoy": reader.is_decoy(row)
            }
        hits.add(scores, proteins, **columns)
    if is_ours:
        return PsmFile(hits.frame().drop(columns="precursor"), is_ours=True)
    return hits.finish(enzyme=enzyme_called(""), engine=reader.engine, declared=declared)
