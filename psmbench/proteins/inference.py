"""Run one protein method on ranked PSMs, and count what it finds."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from psmbench.confidence.assign import assign_confidence, with_confidence
from psmbench.confidence.overview import overview_of
from psmbench.confidence.premises import Premises, check_premises
from psmbench.formats.psms import require_decoys
from psmbench.proteins.base import Evidence, ProteinMethod, ScoredGroups
from psmbench.proteins.graph import ProteinGraph
from psmbench.proteins.picked import PickedGroups
from psmbench.proteins.sizes import sequences_of
from psmbench.rankers.best_feature import BestFeature
from psmbench.rankers.core.rescoring import Protocol, Rescored, rescore_table
from psmbench.support.display import Overview, Shown
from psmbench.support.errors import InputError, TooLittleData, Unavailable
from psmbench.support.hashing import hash_rows
from psmbench.support.rows import in_row_order
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable

logger = logging.getLogger(__name__)

_CONFIDENT_Q = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Inference(Shown):
    """What a protein method made of a set of PSMs."""

    proteins: pd.DataFrame  # one row per group, decoys included, best first
    psms: pd.DataFrame  # the ranker's, or the method's own if it `uses_features`
    peptides: pd.DataFrame
    protocol: Protocol
    details: tuple[Mapping[str, Any], ...]
    notes: tuple[str, ...]
    waived: tuple[str, ...] = ()  # the premises of the count that failed, and that the user waived

    def _overview(self) -> Overview:
        levels = {"protein groups": self.proteins, "peptides": self.peptides, "PSMs": self.psms}
        return overview_of(levels, self.protocol, self.waived, self.notes)


def infer_proteins(
    method: ProteinMethod,
    *,
    table: PsmTable | None = None,
    ranked: Rescored | None = None,
    proteome: Proteome | None = None,
    seed: int = 0,
) -> Inference:
    """Score protein groups and assign confidence. A method that `uses_features` needs `table`; any other, `ranked`.

    Too little data falls back to picked groups, on the best single feature if no ranker has run.
    """
    evidence, premises = _evidence(method, table, ranked, proteome), Premises()
    if table is not None and method.uses_features:
        premises = check_premises(table, table.features(getattr(method, "features", "all")))
    try:
        answer = method.score(evidence, seed)
    except TooLittleData as reason:
        if evidence.table is not None and method.uses_features:
            ranked = rescore_table(evidence.table, BestFeature.parse({}), seed=seed)
        note = f"too little data to train ({reason}); scored as picked protein groups instead"
        logger.warning(note)
        fallback = infer_proteins(PickedGroups.parse({}), table=table, ranked=ranked, proteome=proteome, seed=seed)
        return replace(fallback, protocol="fallback", notes=(*fallback.notes, note))
    scored = _checked(answer)
    for note in scored.notes:
        logger.warning(note)
    if method.uses_features:
        ranked = _own_ranking(evidence, scored, premises, seed)
    assert ranked is not None
    graph = ProteinGraph.of(ranked.psms) if method.uses_features else evidence.graph
    groups = _described_groups(scored, graph, ranked.psms, proteome)
    proteins = with_confidence(groups, hash_rows(groups["proteins"], seed=seed)).reset_index(drop=True)
    protocol = scored.protocol or ranked.protocol
    notes = (*ranked.notes, *scored.notes)
    return Inference(proteins, ranked.psms, ranked.peptides, protocol, scored.details, notes, ranked.waived)


def _evidence(
    method: ProteinMethod, table: PsmTable | None, ranked: Rescored | None, proteome: Proteome | None
) -> Evidence:
    if method.uses_features:
        if table is None or table.is_ranked:
            raise Unavailable("needs the search's PSMs with their features, not results that are already ranked")
        psms = table.frame
    elif ranked is None:
        raise Unavailable("needs PSMs that a ranker has scored")
    else:
        psms = ranked.psms
    if not len(psms):
        raise InputError("there are no PSMs to infer proteins from")
    # The whole table if there is one: with very few PSMs, the winners may all be targets.
    require_decoys(table or PsmTable(psms))
    if not (psms["proteins"] != "").any():
        raise InputError("the PSMs name no proteins")
    return Evidence(psms, table, proteome)


def _checked(answer: Any) -> ScoredGroups:
    scored = answer if isinstance(answer, ScoredGroups) else ScoredGroups(answer)
    scores = pd.Series(scored.scores, dtype=object) if isinstance(scored.scores, Mapping) else scored.scores
    if not isinstance(scores, pd.Series) or not all(isinstance(name, str) and name for name in scores.index):
        raise InputError("a protein method must return a pandas Series of scores, indexed by accessions joined by ';'")
    if scores.index.has_duplicates:
        raise InputError(f"the protein method scored '{scores.index[scores.index.duplicated()][0]}' more than once")
    scores = pd.to_numeric(scores, errors="coerce").astype(np.float64)
    if unusable := int((~np.isfinite(scores)).sum()):
        raise InputError(f"the protein method returned {unusable} scores that are not finite numbers")
    return replace(scored, scores=scores)


def _own_ranking(evidence: Evidence, scored: ScoredGroups, premises: Premises, seed: int) -> Rescored:
    assert evidence.table is not None
    scores = np.asarray(in_row_order(scored.psm_scores, evidence.psms.index, "the protein method"), dtype=np.float64)
    if scores.shape != (len(evidence.psms),) or not np.isfinite(scores).all():
        raise InputError("a protein method that uses features must return `psm_scores`: a finite number for each PSM")
    found = assign_confidence(evidence.psms, scores, seed=seed)
    notes = (*evidence.table.notes, *premises.notes)
    return Rescored(found.psms, found.peptides, scores, "outside", (), notes, premises.waived)


def _described_groups(
    scored: ScoredGroups, graph: ProteinGraph, psms: pd.DataFrame, proteome: Proteome | None
) -> pd.DataFrame:
    members = [name.split(";") for name in scored.scores.index]
    held = [list(graph.peptides_of_group(accessions)) for accessions in members]
    spectra = np.bincount(graph.peptide_of_psm)
    confident = graph.best_per_peptide(-psms["q_value"].to_numpy()) >= -_CONFIDENT_Q
    sequences = sequences_of([accessions[0] for accessions in members], graph, proteome)
    # A method may name proteins that no winner matches, and those have no label but their tag.
    unmatched = {name for accessions in members for name in accessions} - graph.peptides_of.keys()
    decoys = graph.decoys | set(filter(graph.tags.marks, unmatched))
    return pd.DataFrame(
        {
            "proteins": pd.Series(scored.scores.index, dtype="str"),
            "is_decoy": np.array([all(map(decoys.__contains__, accessions)) for accessions in members], dtype=bool),
            "score": scored.scores.to_numpy(),
            "n_peptides": np.array([confident[peptides].sum() for peptides in held], dtype=np.int64),
            "n_matched": np.array([len(peptides) for peptides in held], dtype=np.int64),
            "n_spectra": np.array([spectra[peptides].sum() for peptides in held], dtype=np.int64),
            "length": np.array([len(sequence) if sequence else np.nan for sequence in sequences], dtype=np.float64),
            **scored.columns,
        }
    )


def as_ranked(table: PsmTable, seed: int = 0) -> Rescored:
    """The table's own `score`, competed and counted afresh so that every source is counted one way."""
    require_decoys(table)
    frame = table.frame
    scores = frame["score"].to_numpy(dtype=np.float64)
    if unscored := int((~np.isfinite(scores)).sum()):
        raise InputError(
            f"{unscored:,} of the {len(frame):,} PSMs have no score; give ranked results or raw PSMs, not both"
        )
    premises = check_premises(table)
    has_probabilities = "probability" in frame and frame["probability"].between(0, 1).all()
    extra = {"probability": frame["probability"].to_numpy()} if has_probabilities else {}
    found = assign_confidence(frame, scores, seed=seed, extra=extra)
    return Rescored(found.psms, found.peptides, scores, "outside", (), (*table.notes, *premises.notes), premises.waived)
