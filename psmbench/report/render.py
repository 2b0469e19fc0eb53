"""From sections to files: number the figures, tables and references, and write the page and its exports."""

import base64
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import Any

import jinja2

from psmbench.formats.delimited import write_tsv
from psmbench.harness.results.evaluation import Evaluation
from psmbench.harness.results.folder import Results
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section, Table
from psmbench.report.choice import SpectrumChoice
from psmbench.report.contents import REFERENCES, section_modules
from psmbench.report.images import figure_style, image_bytes
from psmbench.report.latex.tables import latex_table
from psmbench.report.layout.choices import Layout
from psmbench.report.layout.composing import composed
from psmbench.report.phone import for_phone
from psmbench.report.view import View
from psmbench.support.files import atomic_write, write_text
from psmbench.support.progress import progress

PAGE = "report.html"


def render_report(
    results: Results,
    evaluation: Evaluation,
    output: Path,
    spectrum: SpectrumChoice | None,
    layout: Layout,
    *,
    examples: bool,
) -> list[str]:
    """Write the report into `output`, and return the paths of its files there."""
    view = View.of(results, evaluation, spectrum, layout)
    with figure_style():
        sections = composed([import_module(name).section for name in section_modules(examples=examples)], view, layout)
        title = results.suite.title or f"The {results.suite.name} suite"
        return write_report(title, results.suite.description, sections, output)


def write_report(title: str, subtitle: str, sections: list[Section], output: Path) -> list[str]:
    page = _Page(output, [block for section in sections for block in section.blocks if block])
    body = []
    with progress("Writing the report", len(sections)) as advance:
        for section in sections:
            body.append({"title": section.title, "blocks": [page.add(block) for block in section.blocks if block]})
            advance(1)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("psmbench.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )  # fmt: skip
    references = [REFERENCES[key] for key in page.cited]
    html = templates.get_template(PAGE).render(title=title, subtitle=subtitle, sections=body, references=references)
    write_text(output / PAGE, html)
    return [PAGE, *page.files]


class _Page:
    """Turns each block into what the template needs, and exports it on the way."""

    def __init__(self, output: Path, blocks: list[Block]) -> None:
        self.output = output
        self.files: list[str] = []
        self.cited: list[str] = []
        self._marks: dict[Figure | Table, dict[str, str]] = {}
        for kind in (Figure, Table):
            times: Counter[str] = Counter()
            for number, block in enumerate([block for block in blocks if isinstance(block, kind)], 1):
                times[block.stem] += 1
                stem = f"{block.stem}--{times[block.stem]}" if times[block.stem] > 1 else block.stem
                anchor = f"{kind.__name__.lower()}-{number}"
                self._marks[block] = {"text": f"{kind.__name__} {number}", "anchor": anchor, "stem": stem}

    def add(self, block: Block) -> dict[str, Any]:
        if isinstance(block, Paragraph):
            return {"kind": "paragraph", "parts": [self._part(part) for part in block.parts]}
        mark = self._marks[block]
        if isinstance(block, Table):
            write_tsv(block.frame if block.data is None else block.data, self._file(f"tables/{mark['stem']}.tsv"))
            write_text(self._file(f"tables/{mark['stem']}.tex"), latex_table(block, mark["stem"]))
            return {"kind": "table", "table": block, **mark}
        images = image_bytes(block.drawing)
        for kind, content in images.items():
            with atomic_write(self._file(f"figures/{mark['stem']}.{kind}")) as scratch:
                scratch.write_bytes(content)
        image = {"svg": base64.b64encode(images["svg"]).decode(), "inches": block.drawing.get_figwidth()}
        narrow = block.narrow or for_phone(block.drawing)
        image["narrow"] = narrow and base64.b64encode(image_bytes(narrow, ["svg"])["svg"]).decode()
        return {"kind": "figure", "caption": block.caption, **image, **mark}

    def _file(self, name: str) -> Path:
        self.files.append(name)
        return self.output / name

    def _part(self, part: str | Cite | Figure | Table) -> dict[str, str]:
        if isinstance(part, str):
            return {"text": part, "anchor": ""}
        if not isinstance(part, Cite):
            return self._marks[part]
        if part.key not in self.cited:
            self.cited.append(part.key)
        number = self.cited.index(part.key) + 1
        return {"text": f"[{number}]", "anchor": f"reference-{number}"}
