"""The best gained and lost spectra, drawn with the ions of each method's peptide."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.tolerance import Tolerance
from psmbench.report.diff.spectra import SIDES
from psmbench.report.images import figure_style, image_bytes
from psmbench.report.spectrum import spectrum_figure
from psmbench.report.stored_match import spelled_out
from psmbench.report.style import Panel
from psmbench.tables.joining import find_spectra
from psmbench.tables.psms import SPECTRUM_KEY, is_sequence
from psmbench.tables.spectra import Spectra


@dataclass(frozen=True, eq=False)
class Example:
    name: str  # such as gained-1, or gained-1-other for the other method's peptide on that spectrum
    caption: str
    png: bytes


@dataclass(frozen=True, eq=False)
class Easel:
    """`labels` and `winners` are by side."""

    labels: Mapping[str, str]
    winners: Mapping[str, pd.DataFrame]
    spectra: Spectra
    tolerance: Tolerance
    simulated: bool

    def best_of(self, group: str, rows: pd.DataFrame, count: int) -> Iterator[Example]:
        """Of different peptides, and only those whose spectra are at hand."""
        own, other = SIDES if group == "gained" else SIDES[::-1]
        if rows.empty:
            return
        # With the whole table, since its runs and masses decide how scans are read.
        places = pd.Series(find_spectra(self.winners[own], self.spectra), self.winners[own].index)[rows.index]
        rows = rows[(places >= 0) & is_sequence(rows["sequence"])].drop_duplicates("sequence").head(count)
        for number, (index, row) in enumerate(rows.iterrows(), 1):
            where = f"{row['run']}, scan {row['scan']}"
            verdicts = "; ".join(f"{self.labels[side]}: {_verdict(row, side)}" for side in (own, other))
            title = f"{group.capitalize()}: {where}"
            yield self._drawn(f"{group}-{number}", title, f"{where}. {verdicts}", own, index, places[index])
            rivals = self.winners[other]
            rivals = rivals[(rivals[list(SPECTRUM_KEY)] == row[list(SPECTRUM_KEY)]).all(axis=1)]
            for rival in rivals.index[(rivals["sequence"] != row["sequence"]) & is_sequence(rivals["sequence"])]:
                caption = f"The same spectrum, with the peptide that {self.labels[other]} ranks first."
                yield self._drawn(f"{group}-{number}-other", title, caption, other, rival, places[index])

    def _drawn(self, name: str, title: str, caption: str, side: str, index: int, place: int) -> Example:
        psm = self.winners[side].loc[index]
        peptide, charge = Peptide.parse(spelled_out(psm, self.winners[side])), int(psm["charge"])
        kind = "decoy" if psm["is_decoy"] else "match"
        panel = Panel(
            f"{title}{f', {charge}+' * bool(charge)}; {kind} of {self.labels[side]}, q = {psm['q_value']:.2g}",
            self.simulated,
        )
        with figure_style():
            figure = spectrum_figure(panel, *self.spectra.peaks(place), peptide, charge or 2, self.tolerance)
            return Example(name, caption, image_bytes(figure, ["png"])["png"])


def _verdict(row: pd.Series, side: str) -> str:
    if pd.isna(row[f"{side}_q_value"]):
        return "no match"
    return f"{'the decoy ' * bool(row[f'{side}_is_decoy'])}{row[f'{side}_peptide']} at q = {row[f'{side}_q_value']:.2g}"
