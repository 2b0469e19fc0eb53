"""A finished comparison, and its forms as text, as a page and as files."""

from base64 import b64encode
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd

from psmbench.formats.delimited import write_tsv
from psmbench.report.diff.examples import Example
from psmbench.support.display import Overview, Shown
from psmbench.support.files import atomic_write, write_text

PAGE = "diff.html"
_TABLES = ("gained", "lost", "changed", "breakdown", "features")
_CONTRASTS_SHOWN, _FEATURES_SHOWN, _ROWS_SHOWN = 2, 3, 5
_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;max-width:70em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{border-collapse:collapse;display:block;overflow-x:auto}th,td{padding:.15em .7em;text-align:right}"
    "th{border-bottom:1px solid #888}figure{margin:2em 0}figcaption{overflow-wrap:anywhere}"
)


@dataclass(frozen=True, eq=False, repr=False)
class Diff(Shown):
    """How the accepted spectra of `method` differ from those of `against`."""

    dataset: str
    method: str
    against: str
    seed: int
    q: float
    simulated: bool
    gained: pd.DataFrame  # accepted by `method` only, best first
    lost: pd.DataFrame  # accepted by `against` only
    changed: pd.DataFrame  # accepted by both, as different sequences
    breakdown: pd.DataFrame
    features: pd.DataFrame
    examples: tuple[Example, ...]
    notes: tuple[str, ...]

    def as_text(self) -> str:
        """What the command prints."""
        overview = self._overview()
        tables = [
            f"{caption}\n{table.to_string(index=False, float_format=lambda number: f'{number:.4g}')}"
            for caption, table in list(overview.tables.items())[: 1 + bool(len(self.features))]
        ]
        return "\n\n".join([overview.headline, *tables, *filter(None, ["\n".join(overview.notes)])])

    def write(self, folder: Path) -> None:
        """The pictures of an earlier comparison are removed, so that they cannot pass for this one's."""
        for name in _TABLES:
            write_tsv(getattr(self, name), folder / f"{name}.tsv")
        for old in (path for group in _TABLES[:2] for path in folder.glob(f"examples/{group}-[0-9]*.png")):
            old.unlink()
        for example in self.examples:
            with atomic_write(folder / "examples" / f"{example.name}.png") as scratch:
                scratch.write_bytes(example.png)
        title = escape(f"{self.method} against {self.against}")
        head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
        write_text(folder / PAGE, f"{head}<h1>{title}</h1>{self._repr_html_()}</html>\n")

    def _overview(self) -> Overview:
        headline = (
            f"{self.method} against {self.against} on {self.dataset}{' (simulated)' * self.simulated}, "
            f"seed {self.seed}, at q <= {self.q:g}: {len(self.gained):,} spectra gained, {len(self.lost):,} lost, "
            f"{len(self.changed):,} given another peptide"
        )
        tables = {"Spectra by kind": self.breakdown} if len(self.breakdown) else {}
        if len(self.features):
            best = self.features.groupby(["group", "against"]).head(_FEATURES_SHOWN)
            tables["The features that differ most"] = best.head(_CONTRASTS_SHOWN * _FEATURES_SHOWN)
        for name, rows in (("gained", self.gained), ("lost", self.lost)):
            if len(rows):
                tables[f"The best of the {name} spectra"] = rows.iloc[:_ROWS_SHOWN, :8]
        return Overview(headline, tables, self.notes)

    def _repr_html_(self) -> str:
        figures = (
            f'<figure class="tex2jax_ignore mathjax_ignore"><img alt="{escape(example.name)}" style="max-width:100%" '
            f'src="data:image/png;base64,{b64encode(example.png).decode()}">'
            f"<figcaption>{escape(example.caption)}</figcaption></figure>"
            for example in self.examples
        )
        return self._overview().html(rows=60) + "".join(figures)
