"""Everything that decides the result of de novo sequencing, apart from the model."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from psmbench.chemistry.tolerance import Tolerance
from psmbench.search.settings import DigestSettings, SearchSettings
from psmbench.spectrum_features.peak_index import guess_tolerance, is_high_resolution, typical_width
from psmbench.support.errors import InputError
from psmbench.support.settings import Settings
from psmbench.tables.spectra import Spectra

MAX_PATHS = 2000
MAX_MASS = 6000.0
_FRAGMENT_TOLERANCES = (0.004, 0.6)  # daltons at m/z 1000: the graph is too large below, and meaningless above


class DenovoSettings(Settings):
    """A tolerance that is left out is chosen from the spectra; see `for_spectra`."""

    enzyme: str = "trypsin"  # only a prior on the termini: any sequence can still be found
    fixed_mods: tuple[str, ...] = ("C+57.02146",)
    variable_mods: tuple[str, ...] = ("M+15.9949",)
    fragment_tolerance: str | None = None
    precursor_tolerance: str | None = None
    isotope_errors: tuple[int, ...] = Field((0, 1), max_length=8)
    paths: int = Field(500, ge=1, le=MAX_PATHS)  # the best paths that are found and reranked
    rerank: bool = True

    @field_validator("fragment_tolerance", "precursor_tolerance")
    @classmethod
    def _readable_tolerance(cls, text: str | None) -> str | None:
        if text is not None:
            Tolerance.parse(text)
        return text

    @model_validator(mode="after")
    def _can_be_sequenced(self) -> Self:
        _ = self.chemistry  # refuses an unknown enzyme or an unreadable modification
        least, most = _FRAGMENT_TOLERANCES
        if self.fragment_tolerance and not least <= typical_width(Tolerance.parse(self.fragment_tolerance)) <= most:
            raise InputError(f"the fragment tolerance must be from {least}Da to {most}Da, or that many ppm of 1000")
        if self.precursor_tolerance and typical_width(Tolerance.parse(self.precursor_tolerance)) > 10:
            raise InputError("de novo sequencing needs a precursor tolerance of at most 10Da")
        return self

    @classmethod
    def like_search(cls, search: SearchSettings) -> Self:
        """With the enzyme, modifications and precursor windows of a database search."""
        shared = {"enzyme", "fixed_mods", "variable_mods", "precursor_tolerance", "isotope_errors"}
        return cls.parse(search.model_dump(include=shared))

    @property
    def chemistry(self) -> DigestSettings:
        return DigestSettings.parse(self.model_dump(include={"enzyme", "fixed_mods", "variable_mods"}))

    @property
    def tolerances(self) -> tuple[Tolerance, Tolerance]:
        """Of fragments and of precursors, once `for_spectra` has set both."""
        return Tolerance.parse(self.fragment_tolerance or ""), Tolerance.parse(self.precursor_tolerance or "")

    def for_spectra(self, spectra: Spectra) -> Self:
        """With both tolerances set: 0.02Da and 20ppm for high-resolution spectra, 0.5Da and 3Da for others."""
        fragment = Tolerance.parse(self.fragment_tolerance) if self.fragment_tolerance else guess_tolerance(spectra)
        precursor = self.precursor_tolerance or ("20ppm" if is_high_resolution(fragment) else "3Da")
        return self.replace(fragment_tolerance=str(fragment), precursor_tolerance=precursor)
