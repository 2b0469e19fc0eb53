"""A comparison as plain text, Markdown and JUnit XML."""

import re
from collections import Counter
from xml.etree import ElementTree

from psmbench.harness.gate.findings import REGRESSIONS, Comparison, Finding
from psmbench.harness.results.records import MEASURE_PREFIX

_HEADER = ["result", "dataset", "method", "level", "measure", "baseline", "now", "change", "allowed", "note"]
_NUMBERS = range(5, 9)
_COARSE = 0.05


def headline(comparison: Comparison) -> str:
    calls = Counter(finding.call for finding in comparison.findings)
    word = ("Passed", "Failed", "Not comparable")[comparison.exit_status]
    return f"{word}: {', '.join(f'{count} {call}' for call, count in calls.most_common())}"


def as_text(comparison: Comparison) -> str:
    rows = [_HEADER, *map(_cells, comparison.findings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = [str.rjust if column in _NUMBERS else str.ljust for column in range(len(_HEADER))]
    lines = [
        "  ".join(align(cell, size) for align, cell, size in zip(aligned, row, widths, strict=True)) for row in rows
    ]
    return "\n".join([*map(str.rstrip, lines), "", headline(comparison), *_advice(comparison)])


def as_markdown(comparison: Comparison) -> str:
    findings = sorted(comparison.findings, key=lambda finding: (not _is_bad(finding), finding.call == "ok"))
    rule = ["--:" if column in _NUMBERS else "---" for column in range(len(_HEADER))]
    rows = [_HEADER, rule]
    for finding in findings:
        call, *cells = _cells(finding)
        rows.append([f"**{call}**" if _is_bad(finding) else call, *map(_escaped, cells)])
    title = f"## psmbench: {_escaped(comparison.suite)}"
    table = [f"| {' | '.join(row)} |" for row in rows]
    return "\n\n".join([title, f"**{headline(comparison)}**", *_advice(comparison), "\n".join(table)]) + "\n"


def as_junit(comparison: Comparison) -> str:
    calls = Counter(finding.call for finding in comparison.findings)
    totals = {"tests": calls.total(), "failures": sum(calls[call] for call in REGRESSIONS), "errors": calls["differs"]}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {key: str(value) for key, value in totals.items()})
    suite.set("name", _printable(f"psmbench {comparison.suite}"))
    for finding in comparison.findings:
        call, dataset, method, level, measure, *_ = cells = _cells(finding)
        case = ElementTree.SubElement(
            suite, "testcase", classname=dataset, name=f"{method}: {level} {measure}".replace(":  ", ": ")
        )
        said = ", ".join(f"{name} {cell}" for name, cell in zip(_HEADER[5:], cells[5:], strict=True) if cell)
        if _is_bad(finding):
            ElementTree.SubElement(case, "error" if finding.call == "differs" else "failure", type=call, message=said)
        else:
            ElementTree.SubElement(case, "system-out").text = said
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _is_bad(finding: Finding) -> bool:
    return finding.call in (*REGRESSIONS, "differs")


def _cells(finding: Finding) -> list[str]:
    before, after, allowed = finding.before, finding.after, finding.allowed
    is_count, is_own = finding.measure == "identifications", finding.measure.startswith(MEASURE_PREFIX)
    pattern = ",.1f" if is_count else ",.6g" if is_own else ".2%"
    means = ["" if mean is None else format(mean, pattern) for mean in (before, after)]
    moves = ["", ""]
    if before is not None and after is not None and allowed is not None:
        if is_own:
            moves = [f"{after - before:+,.4g}", f"±{allowed:,.4g}"]
        elif not is_count:
            moves = [f"{100 * (after - before):+.2f} pt", f"{100 * allowed:+.2f} pt"]
        else:
            moves = [
                f"{move:+,.1f}" + (f" ({move / before:+.1%})" if before else "") for move in (after - before, -allowed)
            ]
    call = finding.call.upper() if _is_bad(finding) else finding.call
    texts = [call, finding.dataset, finding.method, finding.level, finding.measure, *means, *moves, finding.note]
    return list(map(_printable, texts))


def _advice(comparison: Comparison) -> list[str]:
    calls = {finding.call for finding in comparison.findings}
    advice = []
    if calls & {"differs", "better", "new", "changed"} and not calls.intersection(REGRESSIONS) - {"changed"}:
        advice.append("If the changes are meant, make them the baseline with --update.")
    if "stale" in calls:
        advice.append("Run the suite without --method and --dataset to bring the stale results up to date.")
    if "invalid" in calls:
        advice.append("Only a control should be invalid. For one, --update makes the baseline expect it.")
    counts = (finding for finding in comparison.findings if finding.measure == "identifications")
    if coarse := sum(bool(each.before and each.allowed and each.allowed > _COARSE * each.before) for each in counts):
        advice.append(f"Counts that could lose {_COARSE:.0%} and still pass: {coarse}. More seeds would narrow that.")
    return advice


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$!#@]", r"\\\g<0>", text)
