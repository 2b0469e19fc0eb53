"""An adapter for the Comet search engine."""

import re
from typing import ClassVar

from pydantic import Field

from psmbench.chemistry.modifications import Modification
from psmbench.formats.psms import read_psms
from psmbench.harness.plugins.programs.base import Call, Program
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


class Comet(Program):
    """The Comet search engine, with the dataset's search settings, ranked by its e-value."""

    score: str = "lnExpect"
    higher_is_better: bool = False
    options: dict[str, str | int | float] = Field(default_factory=dict)  # lines of comet.params, over psmbench's

    usual_names: ClassVar[tuple[str, ...]] = ("comet-ms", "comet", "comet.exe")

    @property
    def searches(self) -> bool:
        return True

    @property
    def uses_seed(self) -> bool:
        return False

    def search(self, call: Call, settings: SearchSettings, *, has_decoys: bool) -> PsmTable:
        call.run("-p")  # its own defaults, in the form that its version reads
        defaults = call.output("comet.params.new")[0].read_text()
        (call.work / "comet.params").write_text(self.params_file(defaults, settings, has_decoys))
        call.run("-Pcomet.params", f"-D{call.fasta.name}", call.spectra.name)
        return read_psms(call.output("*.pin"))

    def params_file(self, defaults: str, settings: SearchSettings, has_decoys: bool) -> str:
        values: dict[str, object] = {key: value.strip() for key, value in _SETTING.findall(defaults)}
        for key in self.options:
            if key not in values:
                raise unknown_name("Comet option", key, values)
        ours = _modifications(settings, list(values)) | _settings(settings, has_decoys)
        values |= {key: value for key, value in ours.items() if key in values} | self.options
        enzyme = settings.protease
        rule = f"0 {enzyme.before} -" if enzyme.before else f"1 {enzyme.after} {enzyme.not_before or '-'}"
        own = f"1. Chosen {rule if enzyme.is_specific else '1 KR P'}"
        lines = [f"{key} = {value}" for key, value in values.items()]
        return "\n".join([defaults.partition("\n")[0], *lines, _ENZYMES_HEADER, "0. No_enzyme 0 - -", own, ""])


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
