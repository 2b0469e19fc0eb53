"""An MkDocs hook that copies into the site the files elsewhere in the repository that a page links to."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

_DOCS = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")


def on_files(files, config):
    waiting = [Path(file.abs_src_path).resolve() for file in files.documentation_pages() if file.abs_src_path]
    while waiting:
        for target in _targets(waiting.pop()):
            if files.get_file_from_path(uri := _uri(target)) is None:
                files.append(File.generated(config, uri, abs_src_path=str(target), inclusion=InclusionLevel.NOT_IN_NAV))
                waiting += [target] * (target.suffix == ".md")
    return files


def on_page_markdown(markdown, page, config, files):
    def within_site(link: re.Match[str]) -> str:
        target = _existing(Path(page.file.abs_src_path), link[0])
        return Path(os.path.relpath(_uri(target), Path(page.file.src_uri).parent)).as_posix() if target else link[0]

    return _LINK.sub(within_site, markdown) if page.file.abs_src_path else markdown


def _targets(page: Path) -> Iterator[Path]:
    return filter(None, (_existing(page, link) for link in _LINK.findall(page.read_text("utf-8"))))


def _existing(page: Path, link: str) -> Path | None:
    """None for a broken link, which MkDocs then reports."""
    target = (page.parent / link).resolve()
    return target if target.is_file() and target.is_relative_to(_DOCS.parent) else None


def _uri(file: Path) -> str:
    inside = file.is_relative_to(_DOCS)
    return file.relative_to(_DOCS).as_posix() if inside else f"repository/{file.relative_to(_DOCS.parent).as_posix()}"
