"""The table of results that differ from another in one setting."""

import pandas as pd

from psmbench.report.blocks import Table
from psmbench.report.view import NOUNS, View


def contrast_table(view: View, setting: str, name: str, caption: str, level: str = "peptide") -> Table | None:
    found = view.table("comparisons", setting=setting, level=level)
    if found.empty:
        return None
    rows = [
        {"Dataset": view.marked(row.dataset), "Method": row.method}
        | {"Against": row.against if row.dataset == row.against_dataset else row.against_dataset}
        | {NOUNS[level].capitalize(): view.count(row.dataset, row.method, level), "Change (%)": row.percent}
        | {"Difference": f"{row.difference:+,.0f} ({row.low:+,.0f} to {row.high:+,.0f})", "Call": row.call}
        for row in found.itertuples()
    ]
    data = found.assign(simulated=[view.datasets[label].simulated for label in found["dataset"]])
    caption += " Differences are at the leaderboard's threshold, with paired 95% intervals."
    return Table(name, caption, pd.DataFrame(rows), {"Change (%)": "{:+.1f}", "Difference": "{}"}, data=data)
