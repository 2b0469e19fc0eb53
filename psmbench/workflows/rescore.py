"""`psmbench rescore` as a function."""

import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.formats.delimited import write_tsv
from psmbench.formats.psms.in_memory import Source, read_given
from psmbench.formats.psms.mztab_writer import write_mztab
from psmbench.formats.runs import Paths
from psmbench.formats.spectra import read_spectra, spectrum_files
from psmbench.formats.text.files import read_text
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.proteins.inference import Inference
from psmbench.rankers.core.rescoring import Rescored, rescore_table
from psmbench.rankers.finished.ranker import FinishedScores
from psmbench.support.errors import InputError
from psmbench.support.files import write_text
from psmbench.support.hashing import file_digest
from psmbench.support.version import VERSION
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

RECORD_FORMAT = 2  # it added `waived`, `decoy_tag` and `decoys_per_target`
_RECORD = "rescore.json"
WAIVED = "psmbench_waived"  # a key of `DataFrame.attrs`


def rescore(
    psms: Source | Iterable[Source],
    output: str | Path | None = None,
    *,
    method: Any = "percolator",
    seed: int = 0,
    spectra: Paths | Spectra = (),
    params: dict[str, Any] | None = None,
    decoy_tag: str | None = None,
    decoys_per_target: float | None = None,
    waive: Sequence[str] = (),
    mztab: bool = True,
) -> Rescored:
    """Rank the PSMs of a search, and give PSMs and peptides q-values.

    Args:
        psms: A search's results: a file in any format that `read_psms` reads, a DataFrame with the columns of such a
            file, a `PsmTable`, or a list of these.
        output: The folder for `psms.tsv`, `peptides.tsv` and `rescore.json`. Without it nothing is written.
        method: A ranker's name, `file.py:Name`, or the function, estimator or class itself.
        seed: Decides folds, ties and training.
        spectra: The searched spectra, as files or from `dataset.read_spectra()`, for rankers that use them.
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
        >>> frame = psmbench.read_psms("psms.parquet").frame.query("charge == 2")
        >>> psmbench.rescore_psms(frame, method=lambda psms: psms["xcorr"] + psms["delta_cn"]).protocol
        'no-learning'
    """
    ranker = resolve_ranker(method, params)
    given = read_given(sources_of(psms), decoy_tag=decoy_tag, decoys_per_target=decoys_per_target, waive=waive)
    table = given.table
    for note in table.notes:
        logger.warning(note)
    if spectra and ranker.spectra_use == "never":
        logger.warning("this ranker does not use spectra, so they are not read")
        spectra = ()
    files = spectrum_files(spectra) if spectra and not isinstance(spectra, Spectra) else []
    read = spectra if isinstance(spectra, Spectra) else read_spectra(spectra) if spectra else None
    result = rescore_table(table, ranker, seed=seed, spectra=read)
    if result.waived:  # so that the mark goes on with the table alone
        result.psms.attrs[WAIVED] = result.peptides.attrs[WAIVED] = result.waived
    if output is None:
        return result

    folder = Path(output)
    write_tsv(result.psms, folder / "psms.tsv")
    write_tsv(result.peptides, folder / "peptides.tsv")
    _export(result.psms if mztab else None, folder / "psms.mzTab")
    inputs = [*given.paths, *files, *map(Path, ranker.file if isinstance(ranker, FinishedScores) else ())]
    record = {
        "format": RECORD_FORMAT,
        "psmbench": VERSION,
        "inputs": [{"file": path.name, "sha256": file_digest(path)} for path in inputs] + given.in_memory,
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


def sources_of(psms: Any) -> list[Source]:
    """One source or several as a list, in which an earlier step's result stands for its ranked PSMs."""
    is_several = isinstance(psms, Iterable) and not isinstance(psms, str | bytes | dict | pd.DataFrame | pd.Series)
    return [each.psms if isinstance(each, Rescored | Inference) else each for each in (psms if is_several else [psms])]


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
