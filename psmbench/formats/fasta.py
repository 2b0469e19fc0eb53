"""FASTA files of proteins or nucleotides."""

import logging
import re
import string
from collections.abc import Iterator, Mapping
from pathlib import Path

from psmbench.formats.runs import Paths, path_list
from psmbench.formats.text.detect import detect_format
from psmbench.formats.text.files import PathLike, error_at, excerpt, iter_blocks
from psmbench.formats.text.limits import LOADED_BYTES
from psmbench.support.errors import InputError
from psmbench.support.files import write_text
from psmbench.tables.proteome import Proteome

logger = logging.getLogger(__name__)

_UPPER = bytes.maketrans(string.ascii_lowercase.encode(), string.ascii_uppercase.encode())
_LAYOUT = b" \t\n\x0b\x0c\x1a0123456789-."  # spacing, position numbers and alignment gaps
_RESIDUES = string.ascii_uppercase.encode() + b"*"
_COMMENT = re.compile(rb"(?m)^[;#].*")
_INDENTED_HEADER = re.compile(rb"\n[ \t]+>")
_FEWEST_TO_JUDGE = 30  # a shorter sequence of A, C, G and T may well be a peptide
_LINE_WIDTH = 60


def _entries(path: PathLike) -> Iterator[tuple[str, bytes, int]]:
    """The accession, upper-case sequence and line number of each entry."""
    detect_format(path, ("FASTA",), "sequences (FASTA)")
    line = 0
    for block in iter_blocks(path, lambda chunk: chunk.rfind(b"\n>") + 1):
        preamble, *entries = _INDENTED_HEADER.sub(b"\n>", b"\n" + block[:-1]).split(b"\n>")
        if stray := _COMMENT.sub(b"", preamble).strip():
            if b">" in stray:
                raise error_at(path, 1, f"a header must start its line with '>': {excerpt(stray.decode())}")
            logger.warning("%s: the text before the first '>' is ignored: %s", path, excerpt(stray.decode()))
        line += preamble.count(b"\n")
        for entry in entries:
            line += 1
            header, _, body = entry.partition(b"\n")
            words = header.decode().split(maxsplit=1)
            if not words:
                raise error_at(path, line, "this entry has no name after '>'")
            sequence = body.translate(_UPPER, _LAYOUT)
            if sequence.translate(None, _RESIDUES):
                sequence = _without_comments(path, body, line)
            yield words[0], sequence, line
            line += entry.count(b"\n")


def _without_comments(path: PathLike, body: bytes, header_line: int) -> bytes:
    text = _COMMENT.sub(b"", body).decode().replace("\xa0", " ")
    for line, content in enumerate(text.split("\n"), header_line + 1):
        if odd := content.encode().translate(_UPPER, _LAYOUT).translate(None, _RESIDUES).decode():
            hint = "a header must start its own line" if ">" in odd else "it is not a residue"
            raise error_at(path, line, f"a sequence holds {odd[0]!r}; {hint}")
    return text.encode().translate(_UPPER, _LAYOUT)


def _is_nucleotides(sequence: bytes) -> bool:
    return len(sequence.translate(None, b"ACGTUN")) <= 0.05 * len(sequence)


def read_fasta(paths: Paths, *, decoy_tag: str | None = None) -> Proteome:
    """The proteins of one file or several. An accession is a header's first word.

    `decoy_tag` is the text that marks decoys, or `none`. By default it is worked out from the entries.
    """
    proteins: dict[str, str] = {}
    size = 0
    for path in path_list(paths, "FASTA"):
        empty, repeats, residues, nucleotides = [], 0, 0, 0
        for accession, letters, line in _entries(path):
            sequence = letters.rstrip(b"*").decode()
            residues += len(sequence)
            nucleotides += len(sequence) * _is_nucleotides(letters[:2000])
            accession = accession.replace(";", ",")  # a semicolon separates the proteins of a PSM
            if not sequence:
                empty.append(accession)
            elif accession not in proteins:
                proteins[accession] = sequence
            elif proteins[accession] == sequence:
                repeats += 1
            else:
                raise error_at(path, line, f"the accession {excerpt(accession)} is repeated with another sequence")
            if residues > 2**24:
                LOADED_BYTES.check(size + residues, path)
        size += residues
        if not residues:
            raise InputError(f"{path} holds no sequences")
        if nucleotides > max(residues / 2, _FEWEST_TO_JUDGE):
            raise InputError(f"{path} holds nucleotides, not proteins; translate it with `psmbench search --six-frame`")
        if empty:
            logger.warning("%s: entries skipped for having no sequence: %d, such as %s", path, len(empty), empty[0])
        if repeats:
            logger.warning("%s: entries merged with an identical earlier one: %d", path, repeats)
    return Proteome(tuple(proteins), tuple(proteins.values()), decoy_tag)


def read_nucleotide_fasta(path: PathLike) -> Iterator[tuple[str, str]]:
    """The name and sequence of each entry in turn: upper case, with U written as T."""
    names = set()
    for name, sequence, line in _entries(path):
        if not sequence:
            logger.warning("%s: %s is skipped for having no sequence", path, name)
            continue
        if sequence.translate(None, b"ACGTUNRYKMSWBDHVX"):
            raise error_at(path, line, f"{excerpt(name)} is not a nucleotide sequence; --six-frame needs DNA or RNA")
        if name in names:
            raise error_at(path, line, f"the name {excerpt(name)} is repeated")
        names.add(name)
        yield name.replace(";", ","), sequence.replace(b"U", b"T").decode()
    if not names:
        raise InputError(f"{path} holds no sequences")


def write_fasta(proteome: Proteome, path: PathLike, *, descriptions: Mapping[str, str] | None = None) -> None:
    lines, described = [], descriptions or {}
    for accession, sequence in zip(proteome.accessions, proteome.sequences, strict=True):
        lines.append(f">{accession} {described[accession]}\n" if accession in described else f">{accession}\n")
        lines += [sequence[start : start + _LINE_WIDTH] + "\n" for start in range(0, len(sequence), _LINE_WIDTH)]
    write_text(Path(path), "".join(lines))
