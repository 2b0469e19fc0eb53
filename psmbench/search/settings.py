"""Everything that decides the result of a search."""

from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from psmbench.chemistry.enzymes import Enzyme, enzyme_named
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.tolerance import Tolerance
from psmbench.search.peaks import PRESETS, PeakModel, PresetName
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.settings import Settings
from psmbench.tables.psms import ION_TYPES


class DigestSettings(Settings):
    """The settings that decide which peptides are in the index."""

    enzyme: str = "trypsin"
    termini: Literal[0, 1, 2] = 2  # how many of a peptide's ends must be cleavage sites
    missed_cleavages: int = Field(0, ge=0, le=100)  # not limited in a non-specific search
    min_length: int = Field(6, ge=2)
    max_length: int = Field(50, le=200)
    min_mass: float = Field(200.0, ge=0)
    max_mass: float = Field(7200.0, gt=0, le=50_000)
    clip_methionine: bool = False  # also digest each protein without its first M
    fixed_mods: tuple[str, ...] = ("C+57.02146",)
    variable_mods: tuple[str, ...] = ()
    max_variable_mods: int = Field(3, ge=0)
    max_modified_forms: int = Field(100_000, ge=1)  # of any one peptide
    precursor_mass_type: Literal["monoisotopic", "average"] = "monoisotopic"
    decoys: Literal["reverse", "shuffle", "none"] = "reverse"
    decoy_seed: int = 0

    @field_validator("enzyme")
    @classmethod
    def _known_enzyme(cls, name: str) -> str:
        enzyme_named(name.lower())
        return name.lower()

    @field_validator("fixed_mods", "variable_mods")
    @classmethod
    def _readable_modifications(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            Modification.parse(text)
        return tuple(dict.fromkeys(texts))

    @model_validator(mode="after")
    def _ranges_are_not_empty(self) -> Self:
        if self.min_length > self.max_length:
            raise InputError("min_length is above max_length")
        if self.min_mass > self.max_mass:
            raise InputError("min_mass is above max_mass")
        return self

    @property
    def protease(self) -> Enzyme:
        return enzyme_named(self.enzyme)


class SearchSettings(DigestSettings):
    """Digestion, precursor windows and scoring."""

    precursor_tolerance: str = "3Da"
    isotope_errors: tuple[int, ...] = (0,)  # how many carbon-13 peaks too high the precursor may have been picked
    bin_width: float = Field(1.0005079, ge=0.001, le=5)
    bin_offset: float = Field(0.4, ge=0, le=1)
    peaks: PresetName = "sequest"
    peak_heights: dict[str, float] = Field(default_factory=dict)  # by ion type, over the preset's; 0 switches one off
    max_fragment_charge: int | None = Field(None, ge=1, le=5)  # over the preset's
    min_peaks: int = Field(10, ge=1)
    top: int = Field(5, ge=1, le=1000)

    @field_validator("precursor_tolerance")
    @classmethod
    def _readable_tolerance(cls, text: str) -> str:
        Tolerance.parse(text)
        return text

    @field_validator("isotope_errors")
    @classmethod
    def _sorted_isotopes(cls, errors: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(errors))) or (0,)

    @model_validator(mode="after")
    def _some_known_peak_is_on(self) -> Self:
        for ion in self.peak_heights:
            if ion not in ION_TYPES:
                raise unknown_name("ion type", ion, ION_TYPES)
        if not (self.peak_model.b or self.peak_model.y):
            raise InputError("b and y ions are both switched off, which leaves nothing to score")
        return self

    @property
    def tolerance(self) -> Tolerance:
        return Tolerance.parse(self.precursor_tolerance)

    @property
    def peak_model(self) -> PeakModel:
        changes: dict[str, Any] = dict(self.peak_heights)
        if self.max_fragment_charge:
            changes["max_fragment_charge"] = self.max_fragment_charge
        return replace(PRESETS[self.peaks], **changes)
