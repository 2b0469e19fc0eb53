"""`psmbench infer` as a function."""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.formats.delimited import write_tsv
from psmbench.formats.fasta import read_fasta
from psmbench.formats.psms import require_decoys
from psmbench.formats.psms.in_memory import Source, read_given
from psmbench.formats.runs import Paths, path_list
from psmbench.harness.plugins.registry import resolve_protein_method, resolve_ranker
from psmbench.proteins.inference import Inference, as_ranked, infer_proteins
from psmbench.rankers.core.rescoring import Rescored, rescore_table
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.files import write_text
from psmbench.support.hashing import file_digest
from psmbench.support.version import VERSION
from psmbench.workflows.rescore import WAIVED, sources_of, waived_for

logger = logging.getLogger(__name__)

RECORD_FORMAT = 2  # it added `waived`, `decoy_tag` and `decoys_per_target`
_BY_DOUBT = ("trained-on-all", "fallback", "outside", "cross-fitted", "no-learning")


def infer(
    psms: Source | Rescored | Inference | Iterable[Source | Rescored],
    output: str | Path | None = None,
    *,
    fasta: Paths = (),
    method: Any = "picked",
    ranker: Any = None,
    seed: int = 0,
    params: dict[str, Any] | None = None,
    ranker_params: dict[str, Any] | None = None,
    decoy_tag: str | None = None,
    decoys_per_target: float | None = None,
    waive: Sequence[str] = (),
) -> Inference:
    """Infer protein groups from PSMs, and give them q-values.

    Args:
        psms: PSMs, ranked or not: what `rescore_psms` takes, or what it returns. A folder stands for the `psms.tsv`
            in it.
        output: The folder for `proteins.tsv` and `infer.json`, and for `psms.tsv` and `peptides.tsv` if the PSMs are
            ranked here. Without it nothing is written.
        fasta: The searched proteins, for their sizes.
        method: A protein method's name, `file.py:Name`, or the function or class itself.
        ranker: Ranks PSMs that are not ranked yet, unless the method scores them itself. By default, `percolator`.
        seed: Decides folds, ties and training.
        params: The protein method's parameters.
        ranker_params: The ranker's parameters.
        decoy_tag: The text that marks a decoy protein's accession, or `none`. By default it is worked out.
        decoys_per_target: How many decoys each target had, for files that do not show their decoy sets.
        waive: The premises of a count, `balance` or `features`, that may fail without stopping it. What
            `rescore` waived for these PSMs stays waived.

    Returns:
        The tables `proteins`, `psms` and `peptides`, and `protocol`, `details`, `notes` and `waived`.

    Example:
        >>> inferred = psmbench.infer_proteins("psms.parquet", fasta="proteins.fasta", ranker="xcorr")
        >>> len(psmbench.accepted(inferred.proteins, q=0.05)) > 20
        True
        >>> ranked = psmbench.rescore_psms("psms.parquet")
        >>> psmbench.infer_proteins(ranked, method=lambda links: links.groupby("protein")["score"].max()).protocol
        'cross-fitted'
    """
    ranker_name = "percolator" if ranker is None else ranker
    chosen, psm_ranker = resolve_protein_method(method, params), resolve_ranker(ranker_name, ranker_params)
    sources = [
        Path(each, "psms.tsv") if isinstance(each, str | PathLike) and Path(each).is_dir() else each
        for each in sources_of(psms)
    ]
    fastas = path_list(fasta, "FASTA") if fasta else []
    inherited = [name for source in sources for name in _waived(source)]
    waive = [*([waive] if isinstance(waive, str) else waive), *inherited]
    given = read_given(sources, decoy_tag=decoy_tag, decoys_per_target=decoys_per_target, waive=waive)
    table, paths = given.table, given.paths
    proteome = read_fasta(fastas) if fastas else None
    for note in table.notes:
        logger.warning(note)
    require_decoys(table)
    runs_ranker = not (table.is_ranked or chosen.uses_features)
    if (ranker is not None or ranker_params) and not runs_ranker:
        why = "this method scores the PSMs itself" if chosen.uses_features else "these PSMs are ranked already"
        raise InputError(f"--ranker and --ranker-param do not apply: {why}")
    if runs_ranker and psm_ranker.spectra_use == "required":
        raise InputError(
            "this ranker needs the spectra: run `psmbench rescore --spectra` first, and infer from its folder"
        )
    written = ("proteins.tsv",) if table.is_ranked else ("proteins.tsv", "psms.tsv", "peptides.tsv")
    for path in paths:
        if output is not None and any(path.resolve() == (Path(output) / name).resolve() for name in written):
            raise InputError(f"the results would replace the input {path}; choose another output folder")
    ranked = None
    try:
        if not chosen.uses_features:
            ranked = rescore_table(table, psm_ranker, seed=seed) if runs_ranker else as_ranked(table, seed)
        ranked = ranked and _as_it_was_ranked(ranked, psms if isinstance(psms, list | tuple) else [psms])
        result = infer_proteins(chosen, table=table, ranked=ranked, proteome=proteome, seed=seed)
    except Unavailable as reason:
        culprit = "the ranker" if runs_ranker and ranked is None else "the protein method"
        raise Unavailable(f"{culprit} {reason}") from None
    result = replace(result, waived=tuple(sorted({*result.waived, *inherited})))
    if result.waived:
        result.psms.attrs[WAIVED] = result.waived
    if proteome and len(result.proteins) and result.proteins["length"].isna().all():
        logger.warning("none of the matched proteins is in the FASTA: is it the one that was searched?")
    if output is None:
        return result

    folder = Path(output)
    for name, frame in zip(written, (result.proteins, result.psms, result.peptides), strict=False):
        write_tsv(frame, folder / name)
    record = {
        "format": RECORD_FORMAT,
        "psmbench": VERSION,
        "inputs": [{"file": path.name, "sha256": file_digest(path)} for path in (*paths, *fastas)] + given.in_memory,
        "method": method if isinstance(method, str) else type(chosen).__name__,
        "params": chosen.model_dump(),
        "ranker": (ranker_name if isinstance(ranker_name, str) else type(psm_ranker).__name__) if runs_ranker else None,
        "ranker_params": psm_ranker.model_dump() if runs_ranker else None,
        "seed": seed,
        "protocol": result.protocol,
        "decoy_tag": decoy_tag,
        "decoys_per_target": decoys_per_target,
        "waived": result.waived,
        "notes": result.notes,
        "ids_q01": {"protein": len(accepted(result.proteins))},
        "models": result.details,
    }
    write_text(folder / "infer.json", json.dumps(record, indent=1, default=str) + "\n")
    return result


def _as_it_was_ranked(ranked: Rescored, given: Sequence[Any]) -> Rescored:
    """Results in memory say how they were ranked, as files do not. Of several ways, the most doubtful one stands."""
    results = [each for each in given if isinstance(each, Rescored | Inference)]
    protocols = [each.protocol if isinstance(each, Rescored | Inference) else ranked.protocol for each in given]
    notes = dict.fromkeys(note for each in (*results, ranked) for note in each.notes)
    return replace(ranked, protocol=min(protocols, key=_BY_DOUBT.index), notes=tuple(notes))


def _waived(source: Source) -> Sequence[str]:
    """What was waived when these PSMs were ranked."""
    if isinstance(source, pd.DataFrame):
        return list(source.attrs.get(WAIVED, ()))
    return waived_for(Path(source)) if isinstance(source, str | PathLike) else ()
