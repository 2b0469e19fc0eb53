"""An adapter for the Comet search engine."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from psmbench.chemistry.modifications import Modification
from psmbench.formats.psms import read_psms
from psmbench.formats.psms.features import without_proline_rule
from psmbench.harness.plugins.programs.base import Call, Engine, stated_version
from psmbench.search.settings import SearchSettings
from psmbench.support.compute import thread_count
from psmbench.support.errors import InputError, Unavailable, unknown_name
from psmbench.tables.decoy_tags import DECOY_PREFIX
from psmbench.tables.psms import PsmTable

_ENZYMES_HEADER = "[COMET_ENZYME_INFO]"
_SETTING = re.compile(r"(?m)^(\w+) *=([^#\n]*)")
_FIXED_AT = {
    "nterm": "add_Nterm_peptide",
    "cterm": "add_Cterm_peptide",
    "protein-nterm": "add_Nterm_protein",
    "protein-cterm": "add_Cterm_protein",
}
# Comet's distance from a terminus, and its code for which one.
_VARIABLE_AT = {"residue": "-1 0", "protein-nterm": "0 0", "protein-cterm": "0 1", "nterm": "0 2", "cterm": "0 3"}
_ISOTOPE_CODES = {(0,): 0, (0, 1): 1, (0, 1, 2): 2, (0, 1, 2, 3): 3}
_PLACEHOLDER = "/some/path/"  # how its template names files, such as a spectral library that it would then look for
# Older versions have one key for the precursor tolerance, and newer ones two.
_TOLERANCES = ("peptide_mass_tolerance", "peptide_mass_tolerance_upper", "peptide_mass_tolerance_lower")


class Comet(Engine):
    """The Comet search engine, with the dataset's search settings, ranked by its e-value."""

    score: str = "lnExpect"
    higher_is_better: bool = False
    options: dict[str, str | int | float] = Field(default_factory=dict)  # lines of comet.params, over psmbench's

    variable: ClassVar[str] = "PSMBENCH_COMET"
    usual_names: ClassVar[tuple[str, ...]] = ("comet-ms", "comet", "comet.exe")

    def version(self, executable: str) -> str | None:
        return stated_version(r'Comet version "?(\d[^"\n]*)', executable)

    def search(self, call: Call, settings: SearchSettings, *, has_decoys: bool) -> PsmTable:
        defaults = _with_keys(_template(call), _settings(settings, has_decoys))
        (call.work / "comet.params").write_text(self.params_file(defaults, settings, has_decoys))
        printed = call.run("-Pcomet.params", f"-D{call.fasta.name}", call.spectra.name)
        if ignored := re.findall(r"invalid parameter found: (\w+)", printed):
            raise InputError(f"this Comet ignores the setting {', '.join(ignored)}; use Comet 2019.01 or later")
        found = read_psms(call.output("*.pin"))
        if has_decoys or not settings.protease.is_specific:
            return found
        return replace(found, frame=without_proline_rule(found.frame, settings.protease))

    def params_file(self, defaults: str, settings: SearchSettings, has_decoys: bool) -> str:
        values: dict[str, object] = {
            key: "" if _PLACEHOLDER in value else value.strip() for key, value in _SETTING.findall(defaults)
        }
        for key in self.options:
            if key not in values:
                raise unknown_name("Comet option", key, values)
        ours = _modifications(settings, list(values)) | _settings(settings, has_decoys)
        ours["print_ascorepro_score"] = 0  # which, where it exists, may move modifications after the search
        values |= {key: value for key, value in ours.items() if key in values} | self.options
        enzyme = settings.protease
        rule = f"0 {enzyme.before} -" if enzyme.before else f"1 {enzyme.after} {enzyme.not_before or '-'}"
        own = f"1. Chosen {rule if enzyme.is_specific else '1 KR P'}"
        lines = [f"{key} = {value}" for key, value in values.items()]
        return "\n".join([defaults.partition("\n")[0], *lines, _ENZYMES_HEADER, "0. No_enzyme 0 - -", own, ""])


def _template(call: Call) -> str:
    """Its own defaults, in the form that its version reads. From 2024 on, `-p` prints only some and `-q` all."""
    with suppress(InputError):
        call.run("-q")
        return call.output("comet.params.new")[0].read_text()
    call.run("-p")
    return call.output("comet.params.new")[0].read_text()


def _with_keys(template: str, keys: Iterable[str]) -> str:
    """A template need not list all that its version knows, so the keys that it lacks are added for Comet to judge."""
    known = {key for key, _ in _SETTING.findall(template)}
    if known.intersection(_TOLERANCES):
        known.update(_TOLERANCES)
    return "\n".join([template, *(f"{key} =" for key in keys if key not in known)])


def _settings(settings: SearchSettings, has_decoys: bool) -> dict[str, object]:
    if settings.isotope_errors not in _ISOTOPE_CODES:
        raise Unavailable(f"Comet has no setting for the isotope errors {list(settings.isotope_errors)}")
    tolerance, is_specific = settings.tolerance, settings.protease.is_specific and settings.termini > 0
    return {
        "num_threads": thread_count(),
        "decoy_search": int(not has_decoys and settings.decoys != "none"),
        "decoy_prefix": DECOY_PREFIX,
        "peptide_mass_tolerance": tolerance.value,
        "peptide_mass_tolerance_upper": tolerance.value,
        "peptide_mass_tolerance_lower": -tolerance.value,
        "peptide_mass_units": 2 if tolerance.is_ppm else 0,
        "precursor_tolerance_type": 0,
        "mass_type_parent": int(settings.precursor_mass_type == "monoisotopic"),
        "mass_type_fragment": int(settings.fragment_mass_type == "monoisotopic"),
        "isotope_error": _ISOTOPE_CODES[settings.isotope_errors],
        "search_enzyme_number": int(is_specific),
        "num_enzyme_termini": settings.termini or 2,
        "allowed_missed_cleavage": min(settings.missed_cleavages, 5),
        "clip_nterm_methionine": int(settings.clip_methionine),
        "peptide_length_range": f"{settings.min_length} {min(settings.max_length, 63)}",
        "digest_mass_range": f"{settings.min_mass} {settings.max_mass}",
        "max_variable_mods_in_peptide": settings.max_variable_mods,
        "fragment_bin_tol": settings.bin_width,
        "fragment_bin_offset": settings.bin_offset,
        "theoretical_fragment_ions": int(not settings.peak_model.flank),
        "minimum_peaks": settings.min_peaks,
        "max_precursor_charge": 9,
        "max_duplicate_proteins": -1,
        "num_output_lines": settings.top,
        "output_pepxmlfile": 0,
        "output_percolatorfile": 1,
    }


def _modifications(settings: SearchSettings, keys: list[str]) -> dict[str, object]:
    fixed = {key: 0.0 for key in keys if key.startswith("add_")}
    for text in settings.fixed_mods:
        mod = Modification.parse(text)
        if mod.site != "residue" and mod.residues:
            raise Unavailable(f"Comet has no setting for the fixed modification {text}")
        at_residues = [key for key in fixed if key[4] in mod.residues and key[5] == "_"]
        for key in at_residues or [_FIXED_AT[mod.site]]:
            fixed[key] += mod.shift
    slots = [key for key in keys if re.fullmatch(r"variable_mod\d+", key)]
    if len(settings.variable_mods) > len(slots):
        raise InputError(f"Comet takes at most {len(slots)} variable modifications")
    variable = dict.fromkeys(slots, "0.0 X 0 3 -1 0 0 0.0")
    for slot, mod in zip(slots, map(Modification.parse, settings.variable_mods), strict=False):
        where = mod.residues or mod.site.removeprefix("protein-")[0]
        variable[slot] = f"{mod.shift} {where} 0 {settings.max_variable_mods} {_VARIABLE_AT[mod.site]} 0 0.0"
    return {**fixed, **variable}
