"""Run a protein method."""

import time
from pathlib import Path
from typing import Any

from psmbench.harness.execution.stages.counting import keep_results
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results import stage_files
from psmbench.harness.results.store import Store
from psmbench.proteins.inference import as_ranked, infer_proteins
from psmbench.rankers.core.rescoring import Rescored


def infer(
    folder: Path, source: Source, search: Path | None, method: MethodSpec, seed: int, store: Store, ranking: str | None
) -> dict[str, Any]:
    """`ranking` is the stage of the ranker whose PSMs it gets, if there is one."""
    protein_method, table, proteome = method.load(), source.psms(search), source.proteome()
    is_ranked = source.dataset.manifest.ranked
    ranked = _stored_ranking(store, ranking) if ranking else as_ranked(table, seed=seed) if is_ranked else None
    start = time.perf_counter()
    found = infer_proteins(
        protein_method, table=None if is_ranked else table, ranked=ranked, proteome=proteome, seed=seed
    )
    seconds = time.perf_counter() - start
    tables = {} if ranking else {"psm": found.psms, "peptide": found.peptides}
    return {**keep_results(folder, {**tables, "protein": found.proteins}, found), "seconds": seconds}


def _stored_ranking(store: Store, key: str) -> Rescored:
    record = store.record(key) or {}
    psms, peptides = (stage_files.read_frame(store.folder(key) / f"{level}.parquet") for level in ("psm", "peptide"))
    return Rescored(
        psms, peptides, psms["score"].to_numpy(), record["protocol"], (), (), tuple(record.get("waived", ()))
    )
