"""How large each protein is: its sequence, and the peptides that a complete digest would give."""

from collections.abc import Sequence

import numpy as np

from psmbench.chemistry.enzymes import Enzyme
from psmbench.proteins.graph import ProteinGraph
from psmbench.tables.proteome import Proteome

_SHORTEST, _LONGEST = 6, 50
_LARGEST_SHARE_MISSING = 0.02


def sequences_of(accessions: Sequence[str], graph: ProteinGraph, proteome: Proteome | None) -> list[str | None]:
    """Each protein's sequence, if known. A decoy that is not in the database stands on its target's."""
    known = dict(zip(proteome.accessions, proteome.sequences, strict=True)) if proteome else {}
    return [known.get(accession) or known.get(graph.target_of(accession)) for accession in accessions]


def count_enzymatic_peptides(sequence: str, enzyme: Enzyme) -> int:
    """Fully enzymatic peptides of 6 to 50 residues, with no missed cleavage."""
    lengths = np.concatenate([np.diff([0, *enzyme.sites(part), len(part)]) for part in sequence.split("*")])
    return int(((lengths >= _SHORTEST) & (lengths <= _LONGEST)).sum())


def predicted_peptides(graph: ProteinGraph, proteome: Proteome | None, enzyme: Enzyme) -> tuple[np.ndarray, list[str]]:
    """Barista's N for each protein of the graph, at least 1, and notes on whatever had to be assumed."""
    sequences = sequences_of(list(graph.peptides_of), graph, proteome)
    missing = sum(sequence is None for sequence in sequences)
    # One measure for all: sizing the targets by sequence and the decoys some other way would bias the FDR.
    if missing > _LARGEST_SHARE_MISSING * len(sequences):
        cause = f"the FASTA lacks {missing:,} of the {len(sequences):,} matched proteins" if proteome else "no FASTA"
        note = f"{cause}, so each protein's score is normalised by its matched peptides, not its predicted ones"
        return np.array([len(peptides) for peptides in graph.peptides_of.values()], dtype=float), [note]
    # With no enzyme to digest by, the number of possible peptides follows the length: about one tryptic one in 20.
    sizes = np.array(
        [
            np.nan if text is None else count_enzymatic_peptides(text, enzyme) if enzyme.is_specific else len(text) / 20
            for text in sequences
        ]
    )
    notes = [f"the FASTA lacks {missing:,} of the matched proteins, which are given the median size"] if missing else []
    return np.maximum(np.nan_to_num(sizes, nan=np.nanmedian(sizes)), 1), notes
