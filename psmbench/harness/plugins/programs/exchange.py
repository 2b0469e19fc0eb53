"""What an outside program is given, and how its answer is matched with our own spectra and PSMs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from psmbench.formats.fasta import write_fasta
from psmbench.formats.psms.pin_writer import own_spec_ids, write_pin
from psmbench.formats.spectra import write_mgf
from psmbench.harness.plugins.programs.base import Call, Program
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.tables.decoy_tags import DECOY_PREFIX
from psmbench.tables.proteome import Proteome, with_one_decoy_each
from psmbench.tables.psms import SPECTRUM_KEY, PsmTable, fill_missing
from psmbench.tables.spectra import Spectra

_LARGEST_SCAN = 2**31 - 1  # that Percolator reads


def searched_by(
    program: Program, call: Call, spectra: Spectra, proteome: Proteome, settings: SearchSettings
) -> PsmTable:
    """All runs go as one MGF, with scans numbered from 1, and the PSMs get their own names back.

    A spectrum that may have several charges is written once for each, since engines differ in how they read a list.
    """
    spectrum, charge = spectra.charge_readings()
    numbers = np.arange(1, len(spectrum) + 1)
    titles = np.array([f"spectra.{number}.{number}." for number in numbers], dtype=object)
    charges = np.uint64(1) << charge.astype(np.uint64)
    write_mgf(replace(spectra.take(spectrum), scan=numbers, title=titles, charges=charges), call.spectra)
    proteome, notes = with_one_decoy_each(proteome)
    aliases = _aliases(proteome) if program.needs_our_decoy_tag else {}
    write_fasta(Proteome(tuple(aliases), proteome.sequences) if aliases else proteome, call.fasta)

    found = program.search(call, settings, has_decoys=bool(proteome.is_decoy.any()))
    entries = found.frame["scan"].to_numpy() - 1
    if ((entries < 0) | (entries >= len(spectrum))).any():
        raise InputError("the program's scan numbers are not the SCANS of the spectra that it was given")
    rows = spectrum[entries]
    frame = found.frame.drop(columns=["spec_id", "title"], errors="ignore").assign(
        run=spectra.run[rows], scan=spectra.scan[rows], precursor=0, retention_time=spectra.retention_time[rows]
    )
    if aliases:
        frame["proteins"] = _without_aliases(frame["proteins"], aliases)
    return replace(found, frame=frame, notes=(*notes, *found.notes, *call.notes))


def _aliases(proteome: Proteome) -> dict[str, str]:
    """Accessions by a short name that carries our decoy tag, wherever and however the FASTA has its own."""
    marked = zip(proteome.accessions, proteome.is_decoy.tolist(), strict=True)
    return {f"{DECOY_PREFIX * is_decoy}p{row}": name for row, (name, is_decoy) in enumerate(marked)}


def _without_aliases(proteins: pd.Series, aliases: dict[str, str]) -> pd.Series:
    names = {DECOY_PREFIX + alias: DECOY_PREFIX + name for alias, name in aliases.items()} | aliases
    try:
        lists = {listed: ";".join(names[alias] for alias in listed.split(";")) for listed in proteins.unique()}
    except KeyError as alias:
        raise InputError(f"the program names the protein {alias}, which is not in the FASTA it was given") from None
    return proteins.map(lists).astype("str")


def rescored_by(program: Program, call: Call, table: PsmTable) -> np.ndarray:
    """A score for each row; NaN where the program lists none, as for those that lost its competition."""
    frame = table.frame.assign(scan=_pin_scans(table.frame))
    gappy = [name for name in table.features() if not np.isfinite(frame[name]).all()]  # which the table's notes name
    frame = frame.assign(**{name: fill_missing(frame[name].to_numpy(np.float64)) for name in gappy})
    if own_spec_ids(frame) is None:
        # The usual run_scan_charge_rank, with the row's number for the rank so that each is unique.
        numbers = frame[["scan", "charge"]].assign(row=np.arange(len(frame))).astype("str")
        frame["spec_id"] = frame["run"].astype("str").str.replace(r"^-|[^\w.-]", "_", regex=True).str.cat(numbers, "_")
    write_pin(program.pin_table(replace(table, frame=frame)), call.pin)

    listed = program.rescore(call)
    places = pd.Index(frame["spec_id"]).get_indexer(listed.index)
    if (unknown := places < 0).any():
        raise InputError(
            f"the program scored '{listed.index[unknown][0]}', which is not a SpecId of its input "
            f"({unknown.sum():,} of {len(listed):,} are not); it must copy them unchanged"
        )
    scores = np.full(len(frame), np.nan)
    scores[places] = listed.to_numpy()
    if (differs := (scores[places] != listed.to_numpy()) & listed.notna().to_numpy()).any():
        raise InputError(f"the program gave '{listed.index[differs][0]}' more than one score")
    return scores


def _pin_scans(frame: pd.DataFrame) -> pd.Series:
    """The scans as they are, unless a program could not read them or could not tell the spectra apart by them."""
    has_masses = "exp_mass" in frame and frame["exp_mass"].notna().all()
    if frame["scan"].between(0, _LARGEST_SCAN).all() and (has_masses or not frame["precursor"].any()):
        return frame["scan"]
    return frame.groupby(list(SPECTRUM_KEY)).ngroup() + 1
