"""`psmbench rescore` as a function."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.formats.delimited import write_tsv
from psmbench.formats.psms import read_psms
from psmbench.formats.psms.mztab_writer import write_mztab
from psmbench.formats.runs import Paths, path_list
from psmbench.formats.spectra import read_spectra, spectrum_files
from psmbench.formats.text.files import read_text
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.rankers.core.rescoring import Rescored, rescore_table
from psmbench.support.errors import InputError
from psmbench.support.files import write_text
from psmbench.support.hashing import file_digest
from psmbench.support.version import VERSION

logger = logging.getLogger(__name__)

RECORD_FORMAT = 2  # it added `waived`, `decoy_tag` and `decoys_per_target`
_RECORD = "rescore.json"


def rescore(
    psms: Paths,
    output: str | Path | None = None,
    *,
    method: Any = "percolator",
    seed: int = 0,
    spectra: Paths = (),
    params: dict[str, Any] | None = None,
    decoy_tag: str | None = None,
    decoys_per_target: float | None = None,
    waive: Sequence[str] = (),
    mztab: bool = True,
) -> Rescored:
    """Rank the PSMs of some files, and give PSMs and peptides q-values.

    Args:
        psms: One file of a search's results, or several, in any format that `read_psms` reads.
        output: The folder for `psms.tsv`, `peptides.tsv` and `rescore.json`. Without it nothing is written.
        method: A ranker's name, `file.py:Name`, or the ranker itself.
        seed: Decides folds, ties and training.
        spectra: The searched spectra, for rankers that use them.
        params: The ranker's parameters.
        decoy_tag: The text that marks a decoy protein's accession, or `none`. By default it is worked out.
        decoys_per_target: How many decoys each target had, for files that do not show their decoy sets.
        waive: The premises of a count, `balance` or `features`, that may fail without stopping it.
        mztab: Whether to write the winners as `psms.mzTab` too.

    Returns:
        The winning `psms` and `peptides`, every row's `scores`, `protocol`, `details`, `notes`, and
        the premises that failed and were `waived`.

    Example:
        >>> ranked = psmbench.rescore_psms("psms.parquet", method="percolator", params={"folds": 3})
        >>> ranked.protocol, len(psmbench.accepted(ranked.psms)) > 200
        ('cross-fitted', True)
    """
    ranker = resolve_ranker(method, params)
    table = read_psms(psms, decoy_tag=decoy_tag, decoys_per_target=decoys_per_target, waive=waive)
    for note in table.notes:
        logger.warning(note)
    if spectra and ranker.spectra_use == "never":
        logger.warning("this ranker does not use spectra, so they are not read")
        spectra = ()
    result = rescore_table(table, ranker, seed=seed, spectra=read_spectra(spectra) if spectra else None)
    if output is None:
        return result

    folder = Path(output)
    write_tsv(result.psms, folder / "psms.tsv")
    write_tsv(result.peptides, folder / "peptides.tsv")
    _export(result.psms if mztab else None, folder / "psms.mzTab")
    inputs = [*path_list(psms, "PSM"), *(spectrum_files(spectra) if spectra else ())]
    record = {
        "format": RECORD_FORMAT,
        "psmbench": VERSION,
        "inputs": [{"file": path.name, "sha256": file_digest(path)} for path in inputs],
        "search": table.search,
        "method": method if isinstance(method, str) else type(ranker).__name__,
        "params": ranker.model_dump(),
        "seed": seed,
        "protocol": result.protocol,
        "decoy_tag": decoy_tag,
        "decoys_per_target": decoys_per_target,
        "waived": result.waived,
        "notes": result.notes,
        "ids_q01": {"psm": len(accepted(result.psms)), "peptide": len(accepted(result.peptides))},
        "models": result.details,
    }
    write_text(folder / _RECORD, json.dumps(record, indent=1, default=str) + "\n")
    return result


def _export(psms: pd.DataFrame | None, path: Path) -> None:
    """A file of an earlier rescoring must not pass for this one's."""
    path.unlink(missing_ok=True)
    try:
        if psms is not None:
            write_mztab(psms, path)
    except InputError as reason:
        logger.warning("%s is not written: %s", path.name, reason)


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(record, dict) or record.get("format") not in (1, RECORD_FORMAT):
        raise InputError(f"{path} is not in format 1 or {RECORD_FORMAT}; a newer psmbench may have written it")
    return record


def waived_for(psms: Path) -> list[str]:
    """The premises that were waived when `rescore` wrote this file, if it did."""
    record = psms.with_name(_RECORD)
    is_ours = psms.name in ("psms.tsv", "peptides.tsv", "psms.mzTab") and record.is_file()
    return list(_read_record(record).get("waived", ())) if is_ours else []


def learned_peak_heights(folder: str | Path) -> dict[str, float]:
    """The `peak_heights` for a second search, from the output folder of `adaptive`: the mean over its folds."""
    path = Path(folder) / _RECORD
    record = _read_record(path)
    folds = [model["peak_heights"] for model in record.get("models", ()) if "peak_heights" in model]
    if not folds:
        raise InputError(f"{path} holds no peak heights; they come from `rescore --method adaptive --spectra ...`")
    return {ion: round(sum(fold[ion] for fold in folds) / len(folds), 1) for ion in folds[0]}
