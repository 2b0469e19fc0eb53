"""Everything that decides the result of a search."""

from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_serializer, model_validator

from psmbench.chemistry.enzymes import Enzyme, enzyme_named
from psmbench.chemistry.masses import MassType
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.tolerance import Tolerance
from psmbench.search.peaks import PRESETS, PeakModel, PresetName
from psmbench.search.presets import SEARCH_PRESETS
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.settings import Settings
from psmbench.tables.psms import ION_TYPES

DELTA_LCN_RANK = 5
LEARNED_KEYS = (
    "enzyme", "termini", "missed_cleavages", "max_length", "fixed_mods", "variable_mods", "precursor_tolerance",
    "precursor_offset_ppm", "isotope_errors", "bin_width", "bin_offset", "peaks", "fragment_offset_ppm",
    "fragment_tolerance", "clip_methionine", "wider",
)  # fmt: skip
NAMED_CLASSES = SEMI_SPECIFIC, OTHER_CHARGE, SECOND_PEPTIDE = "semi-specific", "other-charge", "second-peptide"
# Stored only when in use, so that the record of any other search, and each key made from it, stays as it was.
_STORED_IF_USED = ("auto", "wider", "precursor_offset_ppm", "fragment_offset_ppm")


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
    max_index_gb: float = Field(500.0, gt=0)  # summed over the slices, only one of which is in memory at a time
    precursor_mass_type: MassType = "monoisotopic"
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
    score: str = "xcorr"
    score_params: dict[str, Any] = Field(default_factory=dict)
    ions: Literal["by", "aby"] | None = None  # None is b and y, with XCorr's a ions as its peak preset has them
    fragment_tolerance: str = "0.5Da"  # for the scores other than XCorr, which has its bins
    fragment_mass_type: MassType = "monoisotopic"
    scale_tolerance_by_charge: bool = False  # multiplies the precursor tolerance
    precursor_offset_ppm: float = Field(0.0, ge=-1000, le=1000)  # how much too heavy the instrument reads precursors
    fragment_offset_ppm: float = Field(0.0, ge=-1000, le=1000)
    wider: tuple[str, ...] = ()  # further searches, each one of `NAMED_CLASSES` or a rare modification
    auto: bool = False  # those of `LEARNED_KEYS` that are not stated are to be learned from the spectra

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: Any, info: Any) -> Any:
        unused = () if info.exclude_unset else [key for key in _STORED_IF_USED if not getattr(self, key)]
        return {key: value for key, value in dump(self).items() if key not in unused}

    @model_validator(mode="before")
    @classmethod
    def _expand_preset(cls, values: Any) -> Any:
        """`preset` is shorthand for some settings, and wins over those given beside it."""
        if not isinstance(values, dict) or "preset" not in values:
            return values
        name, others = values["preset"], {key: value for key, value in values.items() if key != "preset"}
        if name not in SEARCH_PRESETS:
            raise unknown_name("preset", str(name), SEARCH_PRESETS)
        return others | SEARCH_PRESETS[name]

    @field_validator("precursor_tolerance", "fragment_tolerance")
    @classmethod
    def _readable_tolerance(cls, text: str) -> str:
        Tolerance.parse(text)
        return text

    @field_validator("wider", mode="before")
    @classmethod
    def _known_classes(cls, names: Any) -> Any:
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            return names
        for name in (name for name in names if name not in (*NAMED_CLASSES, "none")):
            if not any(map(str.isdigit, name)):
                raise unknown_name("wider class", name, NAMED_CLASSES)
            Modification.parse(name)
        return tuple(dict.fromkeys(name.strip() for name in names if name != "none"))

    @model_validator(mode="after")
    def _wider_classes_can_be_searched(self) -> Self:
        if self.wider and self.decoys == "none":
            raise InputError("wider searches need decoys, to tell which spectra are still unexplained")
        if self.wider and self.score != "xcorr":
            raise InputError("wider searches score by XCorr, so they cannot be combined with another score")
        if SEMI_SPECIFIC in self.wider and not (self.termini == 2 and self.protease.is_specific):
            raise InputError("the wider class semi-specific needs an enzyme, and termini = 2")
        return self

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
    def hits_needed(self) -> int:
        """One more than are reported, for the last one's delta_cn."""
        return max(self.top, DELTA_LCN_RANK) + 1

    @property
    def tolerance(self) -> Tolerance:
        return Tolerance.parse(self.precursor_tolerance)

    @property
    def fragment_window(self) -> Tolerance:
        return Tolerance.parse(self.fragment_tolerance)

    @property
    def peak_model(self) -> PeakModel:
        changes: dict[str, Any] = {"b_co": PRESETS["sequest"].b_co * (self.ions == "aby")} if self.ions else {}
        changes |= self.peak_heights
        if self.max_fragment_charge:
            changes["max_fragment_charge"] = self.max_fragment_charge
        return replace(PRESETS[self.peaks], **changes)
