"""The code blocks of the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"(?ms)(?:`(\S+)`:\n\n)?^```(\w*)\n(.*?)^```")


def blocks(page):
    """(the file that the text before it names, language, text)."""
    return _BLOCK.findall(page.read_text("utf-8"))


def session(text):
    """(command, output) for each `$` line of a console block."""
    return [part.partition("\n")[::2] for part in re.split(r"(?m)^\$ ", text.replace("\\\n", ""))[1:]]


def is_like(shown, printed):
    """Whether the words are the same. Numbers and verdicts vary with the processor, and ... stands for any text."""

    def words(text):
        return " ".join(re.sub(r"FDR (in)?(valid|conclusive).*", "", re.sub(r"\d[\d,]*(\.\d+)?", "0", text)).split())

    return re.fullmatch(".*".join(re.escape(words(part)) for part in shown.split("...")), words(printed)) is not None
