"""Sections whose figures and tables show what the layout selects.

A section is made once from all the results, and again for each selection. Its figures are then exchanged by name, so
no section need know of layouts, and no sentence of the report depends on what an author leaves out.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

from psmbench.report.blocks import Block, Figure, Paragraph, Section, Table
from psmbench.report.layout.choices import Layout, Selection
from psmbench.report.view import View
from psmbench.support.errors import InputError, unknown_name

Exhibit = Figure | Table
_ALL = Selection()


def composed(makers: Iterable[Callable[[View], Section | None]], view: View, layout: Layout) -> list[Section]:
    selections = (layout.of_figure(), *map(layout.of_figure, layout.figures), *layout.tables.values())
    views = {selection: view.selected(selection) for selection in selections if selection != _ALL}
    whole = [(make, section) for make in makers if (section := make(view))]
    for kind, named in ((Figure, layout.figures), (Table, layout.tables)):
        stems = {block.stem for _, section in whole for block in section.blocks if isinstance(block, kind)}
        for name in sorted(named.keys() - stems):
            raise unknown_name(f"{kind.__name__.lower()} in the layout", name, stems)
    sections = (_exchanged(section, make, views, layout) for make, section in whole)
    return [section for section in sections if section.blocks]


def _exchanged(
    section: Section, make: Callable[[View], Section | None], views: dict[Selection, View], layout: Layout
) -> Section:
    remade = cache(lambda selection: make(views[selection]) or Section("", []))
    chosen: dict[tuple[type, str], list[Exhibit]] = {}
    blocks: list[Block] = []
    for block in filter(None, section.blocks):
        if isinstance(block, Paragraph):
            blocks.append(block)
            continue
        named = layout.figures if isinstance(block, Figure) else layout.tables
        selection = layout.of_figure(block.stem) if isinstance(block, Figure) else named.get(block.stem, _ALL)
        if selection == _ALL:
            blocks.append(block)
        elif (key := _key(block)) not in chosen:
            alike = (new for new in remade(selection).blocks if isinstance(new, Exhibit) and _key(new) == key)
            chosen[key] = [_noted(new, views[selection]) for new in alike]
            if not chosen[key] and block.stem in named:
                raise InputError(f"the layout's methods and datasets leave nothing to show in '{block.stem}'")
            blocks += chosen[key]

    def referred(part: object) -> object:
        if isinstance(part, Exhibit) and _key(part) in chosen:
            return next(iter(chosen[_key(part)]), "(a figure that the layout leaves out)")
        return part

    return Section(
        section.title, [block.mapped(referred) if isinstance(block, Paragraph) else block for block in blocks]
    )


def _key(exhibit: Exhibit) -> tuple[type, str]:
    return type(exhibit), exhibit.stem


def _noted(exhibit: Exhibit, view: View) -> Exhibit:
    """A reader must know that there was more, since the best of many is flattered by the choice."""
    kept, run = (
        {
            "methods": {job.method for job in each.results.done()},
            "datasets": {job.dataset for job in each.results.done()},
        }
        for each in (view, view.whole)
    )
    if isinstance(exhibit, Figure) and exhibit.is_pooled:
        del kept["methods"]
    parts = [f"{len(kept[noun])} of the {len(run[noun])} {noun}" for noun in kept if kept[noun] != run[noun]]
    return (
        replace(exhibit, caption=f"{exhibit.caption} Selected from the run: {' and '.join(parts)}.")
        if parts
        else exhibit
    )
