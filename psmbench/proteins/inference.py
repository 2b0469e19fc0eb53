"""Run one protein method, and count what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from psmbench.confidence.assign import assign_confidence, with_confidence
from psmbench.proteins.base import Evidence, ProteinMethod, ScoredGroups
from psmbench.proteins.graph import ProteinGraph
from psmbench.rankers.rescoring import Protocol, Rescored
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.hashing import hash_rows
from psmbench.tables.proteome import Proteome, is_decoy_accession, target_accession
from psmbench.tables.psms import PsmTable

_CONFIDENT_Q = 0.01


@dataclass(frozen=True, eq=False)
class Inference:
    """What a protein method made of a set of PSMs."""

    proteins: pd.DataFrame  # one row per group, decoys included, best first
    psms: pd.DataFrame  # the ranker's, or the method's own if it `uses_features`
    peptides: pd.DataFrame
    protocol: Protocol
    details: tuple[Mapping[str, Any], ...]
    notes: tuple[str, ...]


def infer_proteins(
    method: ProteinMethod,
    *,
    table: PsmTable | None = None,
    ranked: Rescored | None = None,
    proteome: Proteome | None = None,
    seed: int = 0,
) -> Inference:
    """Score protein groups and assign confidence. A method that `uses_features` needs `table`; any other, `ranked`."""
    if method.uses_features:
        if table is None:
            raise Unavailable("needs PSMs with their features, not results that are already ranked")
        evidence = Evidence(table.frame, table, proteome)
    elif ranked is None:
        raise Unavailable("needs PSMs that a ranker has scored")
    else:
        evidence = Evidence(ranked.psms, table, proteome)
    answer = method.score(evidence, seed)
    scored = answer if isinstance(answer, ScoredGroups) else ScoredGroups(answer)
    if scored.psm_scores is not None:
        found = assign_confidence(evidence.psms, scored.psm_scores, seed=seed)
        psms, peptides, protocol, notes = found.psms, found.peptides, scored.protocol or "no-learning", ()
    elif ranked is not None:
        psms, peptides, protocol, notes = ranked.psms, ranked.peptides, scored.protocol or ranked.protocol, ()
    else:
        raise InputError("a protein method that uses features must return `psm_scores`")
    groups = _described_groups(scored, psms, proteome)
    proteins = with_confidence(groups, hash_rows(groups["proteins"], seed=seed)).reset_index(drop=True)
    return Inference(proteins, psms, peptides, protocol, scored.details, (*notes, *scored.notes))


def _described_groups(scored: ScoredGroups, psms: pd.DataFrame, proteome: Proteome | None) -> pd.DataFrame:
    graph = ProteinGraph.of(psms)
    members = [name.split(";") for name in scored.scores.index]
    held = [list(graph.peptides_of_group(accessions)) for accessions in members]
    spectra = np.bincount(graph.peptide_of_psm)
    confident = graph.best_per_peptide(-psms["q_value"].to_numpy()) >= -_CONFIDENT_Q
    lengths = dict(zip(proteome.accessions, map(len, proteome.sequences), strict=True)) if proteome else {}
    return pd.DataFrame(
        {
            "proteins": pd.Series(scored.scores.index, dtype="str"),
            "is_decoy": np.array([all(map(is_decoy_accession, accessions)) for accessions in members], dtype=bool),
            "score": scored.scores.to_numpy(dtype=np.float64),
            "peptides": [len(peptides) for peptides in held],
            "confident_peptides": [int(confident[peptides].sum()) for peptides in held],
            "spectra": [int(spectra[peptides].sum()) for peptides in held],
            "length": [lengths.get(target_accession(accessions[0]), np.nan) for accessions in members],
            **scored.columns,
        }
    )
