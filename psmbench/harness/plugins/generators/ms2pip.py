"""Features from the fragment intensities that MS²PIP predicts."""

from typing import ClassVar

import numpy as np
import pandas as pd

from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.tolerance import Tolerance
from psmbench.harness.plugins.generators.base import Columns, FeatureGenerator
from psmbench.harness.plugins.generators.similarity import FLOOR, PeakShares, similarities
from psmbench.harness.plugins.programs.base import ToleranceText
from psmbench.harness.plugins.programs.python_package import PythonPackage
from psmbench.spectrum_features.peak_index import guess_tolerance
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of
from psmbench.support.settings import ReadsFiles
from psmbench.tables.spectra import Spectra

_TMT_LABELS = (229.16, 304.21)
_REPORTER_IONS = {"TMT": (125.0, 136.0), "iTRAQ": (113.0, 122.0)}  # by a word in the model's name


class Ms2pip(PythonPackage, FeatureGenerator, ReadsFiles):
    """How well each spectrum agrees with the b and y intensities that MS²PIP predicts for the peptide."""

    model: str | None = None  # by default TMT where most peptides carry that label, and otherwise HCD2019
    fragment_tolerance: ToleranceText | None = None  # by default 0.02Da or 0.5Da, as the spectra's resolution suggests

    package: ClassVar[str] = "ms2pip"
    module: ClassVar[str] = "ms2pip"
    variable: ClassVar[str] = "PSMBENCH_MS2PIP"

    def generate(self, psms: pd.DataFrame, spectra: Spectra | None, seed: int) -> Columns:
        assert spectra is not None
        parsed = {text: Peptide.parse(text) for text in psms["peptide"].unique()}
        # With one plain shift at each site, since MS²PIP reads only the first, and looks names up over the network.
        plain = psms["peptide"].map({text: str(peptide) for text, peptide in parsed.items()})
        precursor, precursors = pd.factorize(plain + "/" + psms["charge"].astype("str"))
        is_labelled = [any(abs(one.n_shift - mass) < 0.1 for mass in _TMT_LABELS) for one in parsed.values()]
        model = self.model or ("TMT" if np.mean(is_labelled) > 0.5 else "HCD2019")
        sites, mz, predicted = self._predicted(precursors.tolist(), model)

        tolerance = Tolerance.parse(self.fragment_tolerance) if self.fragment_tolerance else guess_tolerance(spectra)
        peaks = PeakShares(spectra, next((span for word, span in _REPORTER_IONS.items() if word in model), (0, 0)))
        parts, starts, spectrum = [], offsets_of(sites), psms["spectrum"].to_numpy()
        for count in np.unique(sites[sites > 0]):
            rows = np.flatnonzero(sites[precursor] == count)
            ions = starts[precursor[rows], None] + np.arange(count)
            observed = peaks.strongest(spectrum[rows, None, None], mz[ions], tolerance)
            parts.append(pd.DataFrame(similarities(predicted[ions], observed), index=psms.index[rows]))
        if not parts:
            raise InputError("MS²PIP predicted none of the peptides; it takes 4 to 100 standard residues")
        return pd.concat(parts).reindex(psms.index).add_prefix("ms2pip_")

    def _predicted(self, precursors: list[str], model: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each one's number of cleavage sites, 0 if it has no prediction; then `[all sites, 2]` m/z and shares."""
        with self.calling(None, self._folder, 0) as call:
            self.drive(call, {"peptides": precursors, "model": model})
            with np.load(call.output("predicted.npz")[0]) as found:
                return found["sites"], found["mz"], np.maximum(2 ** found["log_intensity"] - FLOOR, 0)
