"""`psmbench rescore` as a function."""

import json
import logging
from pathlib import Path
from typing import Any

from psmbench.confidence.assign import accepted
from psmbench.formats.delimited import write_tsv
from psmbench.formats.psms import read_psms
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

RECORD_FORMAT = 1
_RECORD = "rescore.json"


def rescore(
    psms: Paths,
    output: str | Path | None = None,
    *,
    method: Any = "percolator",
    seed: int = 0,
    spectra: Paths = (),
    params: dict[str, Any] | None = None,
) -> Rescored:
    """Rank the PSMs of some files, and give PSMs and peptides q-values.

    Args:
        psms: One file of a search's results, or several, in any format that `read_psms` reads.
        output: The folder for `psms.tsv`, `peptides.tsv` and `rescore.json`. Without it nothing is written.
        method: A ranker's name, `file.py:Name`, or the ranker itself.
        seed: Decides folds, ties and training.
        spectra: The searched spectra, for rankers that use them.
        params: The ranker's parameters.

    Returns:
        The winning `psms` and `peptides`, every row's `scores`, and `protocol`, `details` and `notes`.

    Example:
        >>> ranked = psmbench.rescore_psms("psms.parquet", method="percolator", params={"folds": 3})
        >>> ranked.protocol, len(psmbench.accepted(ranked.psms)) > 200
        ('cross-fitted', True)
    """
    ranker = resolve_ranker(method, params)
    table = read_psms(psms)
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
        "notes": result.notes,
        "ids_q01": {"psm": len(accepted(result.psms)), "peptide": len(accepted(result.peptides))},
        "models": result.details,
    }
    write_text(folder / _RECORD, json.dumps(record, indent=1, default=str) + "\n")
    return result


def learned_peak_heights(folder: str | Path) -> dict[str, float]:
    """The `peak_heights` for a second search, from the output folder of `adaptive`: the mean over its folds."""
    path = Path(folder) / _RECORD
    try:
        record = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(record, dict) or record.get("format") != RECORD_FORMAT:
        raise InputError(f"{path} is not in format {RECORD_FORMAT}; a newer psmbench may have written it")
    folds = [model["peak_heights"] for model in record.get("models", ()) if "peak_heights" in model]
    if not folds:
        raise InputError(f"{path} holds no peak heights; they come from `rescore --method adaptive --spectra ...`")
    return {ion: round(sum(fold[ion] for fold in folds) / len(folds), 1) for ion in folds[0]}
