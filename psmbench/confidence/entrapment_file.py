"""An entrapment database as a FASTA file, whose headers carry all that is needed to judge a search of it."""

import re
from pathlib import Path

from psmbench.chemistry.enzymes import enzyme_named
from psmbench.confidence.entrapment import ENTRAPMENT_PREFIX, Entrapped
from psmbench.formats.fasta import read_fasta, write_fasta
from psmbench.formats.text.files import read_text
from psmbench.support.errors import InputError
from psmbench.tables.design import ProteinSet

FORMAT_VERSION = 1
_FACTS = r"psmbench-entrapment=(\d+)(?: ratio=(\d[\d.e+-]*) paired=(yes|no) enzyme=(\S+) proteins=(\d+)\+(\d+))?"


def write_entrapped(entrapped: Entrapped, enzyme: str, path: Path) -> None:
    """Every entrapment header has the facts, since tools that add decoys may reorder the entries."""
    added, paired = entrapped.proteins.accessions, "yes" if entrapped.is_paired else "no"
    facts = (
        f"psmbench-entrapment={FORMAT_VERSION} ratio={entrapped.ratio:.6g} paired={paired} "
        f"enzyme={enzyme} proteins={len(entrapped.proteome) - len(added)}+{len(added)}"
    )
    write_fasta(entrapped.proteome, path, descriptions=dict.fromkeys(added, facts))


def read_entrapped(path: Path) -> Entrapped:
    """Decoys that a tool has added since are left out."""
    proteome = read_fasta(path)
    if not (found := re.search(rf"(?m)^>{ENTRAPMENT_PREFIX}\S*\s+{_FACTS}", read_text(path))):
        raise InputError(f"{path} has no entrapment proteins; write it with `psmbench entrap`, and search that")
    if int(found[1]) != FORMAT_VERSION or not found[2]:
        raise InputError(f"{path} is damaged, or not in version {FORMAT_VERSION} of the entrapment format")
    proteome = proteome.targets() if len(proteome) > int(found[5]) + int(found[6]) else proteome
    added = frozenset(name for name in proteome.accessions if name.startswith(ENTRAPMENT_PREFIX))
    if (len(proteome) - len(added), len(added)) != (int(found[5]), int(found[6])):
        raise InputError(
            f"{path} had {found[5]} original and {found[6]} entrapment proteins, and now has "
            f"{len(proteome) - len(added)} and {len(added)}; make any change before `psmbench entrap`, not after it"
        )
    return Entrapped(proteome, ProteinSet(added), float(found[2]), found[3] == "yes", enzyme_named(found[4]))
