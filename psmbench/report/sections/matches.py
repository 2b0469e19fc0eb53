"""The identifications themselves: the best of each dataset, and one on its spectrum."""

import pandas as pd

from psmbench.report.blocks import Block, Figure, Section, Table
from psmbench.report.choice import SpectrumChoice
from psmbench.report.stored_match import stored_match
from psmbench.report.style import shortened
from psmbench.report.view import View
from psmbench.support.errors import InputError

_PER_DATASET = 3


def section(view: View) -> Section | None:
    blocks: list[Block] = [block for block in (_spectrum(view), _best_matches(view)) if block]
    return Section("Example matches", blocks) if blocks else None


def _spectrum(view: View) -> Figure | None:
    try:
        match = stored_match((view.whole if view.spectrum else view).results, view.spectrum or SpectrumChoice())
    except InputError:
        if view.spectrum:
            raise
        return None  # another engine's peptide that cannot be drawn must not cost the whole report
    if match is None:
        if view.spectrum:
            raise InputError("these results hold no searched spectra to plot")
        return None
    psm = match.psm
    caption = (
        f"{psm['peptide']}, {'a decoy' if psm['is_decoy'] else 'a peptide'} of {shortened(psm['proteins'], 120)}. "
        f"{match.job.method} gives it a q-value of {psm['q_value']:.2g}. Peaks within {match.tolerance} of a b ion are "
        "orange and those of a y ion blue; paler ones have lost water or ammonia. Modified residues are in bold."
    )
    return Figure("spectrum", caption, match.figure)


def _best_matches(view: View) -> Table | None:
    parts: dict[str, pd.DataFrame] = {}
    for (label, method), (job, *_) in view.entries.items():
        source = view.datasets[label].source
        if source not in parts and (psms := view.results.table(job, "psm")) is not None:
            best = psms[~psms["is_decoy"]].drop_duplicates("peptide").head(_PER_DATASET)
            best = best[["run", "scan", "charge", "peptide", "proteins", "q_value"]].set_axis(
                ["Run", "Scan", "Charge", "Peptide", "Proteins", "q-value"], axis=1
            )
            parts[source] = best.assign(Dataset=f"{view.marked(label)}, by {job.ranker or method}")
    if not parts:
        return None
    data = pd.concat(parts.values())
    frame = data.assign(Proteins=[shortened(cell, 120) for cell in data["Proteins"]])
    caption = "The best matches on each dataset."
    return Table("best-matches", caption, frame, {"Scan": "{:.0f}", "q-value": "{:.2g}"}, "Dataset", data=data)
