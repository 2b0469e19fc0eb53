"""An adapter for the Sage search engine, through sagepy."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, ClassVar

from pydantic import Field

from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.tolerance import Tolerance
from psmbench.formats.psms import read_psms
from psmbench.harness.plugins.programs.base import Call, Engine, ToleranceText
from psmbench.harness.plugins.programs.python_package import PythonPackage
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError, Unavailable
from psmbench.tables.decoy_tags import DECOY_PREFIX
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import MAX_CHARGE

_TERMINI = {"nterm": "^", "cterm": "$", "protein-nterm": "[", "protein-cterm": "]"}
_FINE_BINS = 0.1


class Sage(PythonPackage, Engine):
    """The Sage search engine through sagepy, with the dataset's search settings, ranked by its hyperscore."""

    score: str = "hyperscore"
    fragment_tolerance: ToleranceText | None = None  # by default the dataset's, or 20ppm for fine bins
    deisotope: bool | None = None  # by default where the bins are fine
    max_peaks: int = Field(150, ge=1)
    min_matched_peaks: int = Field(4, ge=1)

    package: ClassVar[str] = "sagepy"
    module: ClassVar[str] = "sagepy"
    variable: ClassVar[str] = "PSMBENCH_SAGE"

    def search(self, call: Call, settings: SearchSettings, *, has_decoys: bool) -> PsmTable:
        self.drive(call, self.options(settings, has_decoys))
        (found,) = call.output("results.tsv")
        if not found.stat().st_size:
            raise InputError("Sage matched no spectrum; check the tolerances, the enzyme and the modifications")
        if settings.clip_methionine:
            call.notes.append("Sage has no setting for clip_methionine, and searched without it")
        if settings.decoys == "shuffle" and not has_decoys:
            call.notes.append("Sage made its own decoys, which are reversed and not shuffled")
        return read_psms(found, decoy_tag=DECOY_PREFIX if has_decoys or settings.decoys != "none" else "none")

    def options(self, settings: SearchSettings, has_decoys: bool) -> dict[str, Any]:
        """The arguments of sagepy's classes, as its driver takes them."""
        errors, is_fine = settings.isotope_errors, settings.bin_width < _FINE_BINS
        if errors != tuple(range(errors[0], errors[-1] + 1)):
            raise Unavailable(f"Sage has no setting for the isotope errors {list(errors)}, which are not a range")
        if "average" in (settings.precursor_mass_type, settings.fragment_mass_type):
            raise Unavailable("Sage has no setting for average masses")
        if settings.scale_tolerance_by_charge:
            raise Unavailable("Sage has no setting for scale_tolerance_by_charge")
        is_unfit = is_fine and settings.fragment_tolerance == SearchSettings.model_fields["fragment_tolerance"].default
        fragments = Tolerance.parse(self.fragment_tolerance or ("20ppm" if is_unfit else settings.fragment_tolerance))
        windows = {"precursor_tolerance": settings.tolerance, "fragment_tolerance": fragments}
        return {
            "enzyme": _enzyme(settings),
            **_modifications(settings),
            "database": {
                "peptide_min_mass": settings.min_mass,
                "peptide_max_mass": settings.max_mass,
                "max_variable_mods": settings.max_variable_mods,
                "decoy_tag": DECOY_PREFIX,
                "generate_decoys": not has_decoys and settings.decoys != "none",
            },
            "tolerances": {key: ("ppm" if one.is_ppm else "da", one.value) for key, one in windows.items()},
            "scorer": {
                "min_isotope_err": errors[0],
                "max_isotope_err": errors[-1],
                "max_precursor_charge": MAX_CHARGE,
                "max_fragment_charge": settings.max_fragment_charge,
                "min_matched_peaks": self.min_matched_peaks,
                "report_psms": settings.top,
            },
            "processor": {
                "take_top_n": self.max_peaks,
                "deisotope": is_fine if self.deisotope is None else self.deisotope,
            },
            "min_peaks": settings.min_peaks,
        }


def _enzyme(settings: SearchSettings) -> dict[str, Any]:
    enzyme, is_specific = settings.protease, settings.protease.is_specific and settings.termini > 0
    return {
        "cleave_at": (enzyme.before or enzyme.after) if is_specific else "",
        "restrict": enzyme.not_before if is_specific else "",
        "c_terminal": not enzyme.before,
        "semi_enzymatic": is_specific and settings.termini == 1,
        "missed_cleavages": settings.missed_cleavages * is_specific,
        "min_len": settings.min_length,
        "max_len": settings.max_length,
    }


def _modifications(settings: SearchSettings) -> dict[str, Any]:
    fixed: dict[str, float] = defaultdict(float)
    variable = defaultdict(list)
    for site, shift in _by_site(settings.fixed_mods):
        fixed[site] += shift
    for site, shift in _by_site(settings.variable_mods):
        # Sage's variable modification takes the fixed one's place, where psmbench's adds to it.
        variable[site].append(shift + fixed.get({"[": "^", "]": "$"}.get(site, site[-1]), 0))
    return {"static_mods": dict(fixed), "variable_mods": dict(variable)}


def _by_site(texts: tuple[str, ...]) -> Iterator[tuple[str, float]]:
    for mod in map(Modification.parse, texts):
        for residue in mod.residues or [""]:
            yield _TERMINI.get(mod.site, "") + residue, mod.shift
