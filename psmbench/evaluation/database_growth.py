"""What becomes of the identified peptides when the database grows from a proteome to a six-frame translation."""

from collections.abc import Set


def peptide_fates(
    in_proteome: Set[str], in_genome: Set[str], *, annotated: Set[str], translated: Set[str]
) -> dict[str, int]:
    """Of the sequences that each search accepts. `annotated` and `translated` say which lie in each database."""
    lost, gained = in_proteome - in_genome, in_genome - in_proteome
    return {
        "kept": len(in_proteome & in_genome),
        "lost_spliced": len(lost - translated),  # an intron cuts it, so no reading frame holds it
        "lost_outscored": len(lost & translated),
        "new": len(gained - annotated),
        "regained": len(gained & annotated),
    }
