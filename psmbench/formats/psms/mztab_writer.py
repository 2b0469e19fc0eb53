"""Ranked PSMs as mzTab 1.0, for other tools to read."""

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.chemistry.masses import mass_to_mz
from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.unimod import unimod_entry
from psmbench.formats.delimited import Lines, number_cells, write_lines
from psmbench.formats.scans import scans_of
from psmbench.formats.text.strings import as_text, join, map_distinct, matches
from psmbench.support.errors import InputError
from psmbench.support.version import VERSION
from psmbench.tables.psms import is_sequence

RESULT_TERMS = {"score": "psmbench score", "q_value": "PSM-level q-value", "pep": "PSM-level local FDR"}
_ACCESSIONS = {"score": ", ", "q_value": "MS, MS:1002354", "pep": "MS, MS:1002351"}
_SOFTWARE = f"[, , psmbench, {VERSION}]"


def write_mztab(psms: pd.DataFrame, path: Path) -> None:
    """All the winners, decoys included and marked, with a row for each protein. Every peptide must have a mass."""
    psms = psms.reset_index(drop=True)
    if not is_sequence(psms["sequence"]).all():
        raise InputError("mzTab needs the sequence of every peptide")
    found: dict[str, str] = {}
    modifications = map_distinct(lambda text: _modifications(text, found), as_text(psms["peptide"]))
    run, runs = pd.factorize(psms["run"], sort=True)
    charge = psms["charge"].where(psms["charge"] > 0)
    lists = pc.split_pattern(as_text(psms["proteins"]), ";")

    def numbers(values: pd.Series | np.ndarray | None) -> pa.Array:
        return number_cells(pa.array(np.full(len(psms), np.nan) if values is None else values, from_pandas=True))

    def mz(name: str) -> pa.Array:
        return numbers(mass_to_mz(psms[name], charge).round(6) if name in psms else None)

    def flank(name: str) -> pa.Array:
        return as_text(psms[name].replace("", None)) if name in psms else numbers(None)

    columns = {
        "sequence": as_text(psms["sequence"]),
        "PSM_ID": numbers(np.arange(1, len(psms) + 1)),
        "accession": numbers(None),
        "unique": numbers((np.array(pc.list_value_length(lists)) == 1).astype(int)),
        "database": numbers(None),
        "database_version": numbers(None),
        "search_engine": as_text([_SOFTWARE] * len(psms)),
        **{f"search_engine_score[{place}]": numbers(psms[name]) for place, name in enumerate(RESULT_TERMS, 1)},
        "modifications": modifications,
        "retention_time": numbers(psms.get("retention_time")),
        "charge": numbers(charge),
        "exp_mass_to_charge": mz("exp_mass"),
        "calc_mass_to_charge": mz("calc_mass"),
        "spectra_ref": join("ms_run[", numbers(run + 1), "]:", _spectrum_names(psms)),
        "pre": flank("n_flank"),
        "post": flank("c_flank"),
        "start": numbers(None),
        "end": numbers(None),
        "opt_global_cv_MS:1002217_decoy_peptide": numbers(psms["is_decoy"].astype(int)),
    }
    cells = {name: column.take(pc.list_parent_indices(lists)).fill_null("null") for name, column in columns.items()}
    # mzTab has no way to quote. A spreadsheet would run a cell that starts with a sign.
    accessions = pc.replace_substring_regex(pc.list_flatten(lists), r"[\x00-\x20,]", "_")
    cells["accession"] = pc.replace_substring_regex(accessions, r"^([=+@-])", r"'\1")
    head = _metadata(runs, found) + "\nPSH\t" + "\t".join(columns) + "\n"
    marks = as_text(["PSM"] * len(accessions))
    lines = Lines(head, len(accessions), lambda rows: [marks[rows], *(column[rows] for column in cells.values())])
    write_lines(path, [lines])


def _modifications(text: str, found: dict[str, str]) -> str | None:
    """`found` gathers the name of each accession."""
    if text.isalpha():
        return None
    peptide, listed = Peptide.parse(text), []
    for place, shift in enumerate((peptide.n_shift, *peptide.shifts, peptide.c_shift)):
        if shift:
            accession, name = unimod_entry(shift) or (f"CHEMMOD:{round(shift, 6):+}", "unknown modification")
            found[accession] = name
            listed.append(f"{place}-{accession}")
    return ",".join(listed) or None


def _spectrum_names(psms: pd.DataFrame) -> pa.Array:
    """A spectrum's own id where that is known, and otherwise its scan number."""
    numbered = join("scan=", as_text(psms["scan"]))
    if "title" not in psms:
        return numbered
    titles = as_text(psms["title"]).fill_null("")
    is_id = matches(titles, r"^\w+=[^\s|]+( \w+=[^\s|]+)*$")
    is_id[is_id] = scans_of(titles.filter(is_id)) == psms["scan"].to_numpy()[is_id]
    return pc.if_else(is_id, titles, numbered)


def _metadata(runs: Iterable[str], modifications: dict[str, str]) -> str:
    """A table of results does not say which modifications were fixed, so all are listed as variable."""
    variable = [f"[{key.partition(':')[0]}, {key}, {name}, ]" for key, name in sorted(modifications.items())]
    facts = {
        "mzTab-version": "1.0.0",
        "mzTab-mode": "Summary",
        "mzTab-type": "Identification",
        "description": "The best match of each spectrum, decoys included, as ranked by psmbench",
        "software[1]": _SOFTWARE,
        **{
            f"psm_search_engine_score[{place}]": f"[{_ACCESSIONS[name]}, {term}, ]"
            for place, (name, term) in enumerate(RESULT_TERMS.items(), 1)
        },
        "fixed_mod[1]": "[MS, MS:1002453, No fixed modifications searched, ]",
        **{
            f"variable_mod[{place}]": term
            for place, term in enumerate(variable or ["[MS, MS:1002454, No variable modifications searched, ]"], 1)
        },
        **{f"ms_run[{place}]-location": f"file:///{quote(run, safe='')}" for place, run in enumerate(runs, 1)},
    }
    return "".join(f"MTD\t{key}\t{value}\n" for key, value in facts.items())
