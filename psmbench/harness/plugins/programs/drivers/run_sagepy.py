"""sagepy from `spectra.mgf` and `proteins.fasta` to `results.tsv`, whose features are those of Sage's own PIN."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sagepy import core as sage
from sagepy.core.scoring import ScoreType

SPECTRA_AT_ONCE = 2000
AS_THEY_ARE = (
    "charge", "rank", "label", "expmass", "calcmass", "hyperscore", "peptide_len", "missed_cleavages", "isotope_error",
    "matched_peaks", "longest_b", "longest_y", "longest_y_pct", "scored_candidates",
)  # fmt: skip
AS_LOGARITHMS = {
    "ln_precursor_ppm": "delta_mass",
    "ln_delta_next": "delta_next",
    "ln_delta_best": "delta_best",
    "ln_matched_intensity_pct": "matched_intensity_pct",
    "ln_poisson": "poisson",
}


def spectra(processor: Any, fewest_peaks: int) -> Iterator[Any]:
    """psmbench wrote the file, so each entry has one charge and plain peaks."""
    header: dict[str, str] = {}
    peaks: list[str] = []
    with Path("spectra.mgf").open() as lines:
        for line in lines:
            if line[0].isdigit():
                peaks += line.split()
            elif "=" in line:
                key, _, header[key] = line.strip().partition("=")
            elif line.startswith("END IONS"):
                mz, intensity = np.array(peaks, dtype=np.float32).reshape(-1, 2).T.copy()
                if len(mz) >= fewest_peaks:
                    precursor = sage.Precursor(mz=float(header["PEPMASS"]), charge=int(header["CHARGE"].rstrip("+")))
                    raw = sage.RawSpectrum(0, header["SCANS"], float(intensity.sum()), [precursor], mz, intensity)
                    yield processor.process(raw)
                header, peaks = {}, []


def proforma(peptide: Any, shifts: list[float]) -> str:
    def tag(shift: Any) -> str:
        """Sage holds masses in 32 bits, so each is written as the one that was asked for."""
        if not shift:
            return ""
        asked = next((known for known in shifts if abs(known - shift) < 1e-4), shift)
        return f"[{asked:+.6f}".rstrip("0").rstrip(".") + "]"

    body = "".join(residue + tag(peptide.modifications[place]) for place, residue in enumerate(peptide.sequence))
    return "-".join(filter(None, (tag(peptide.n_term), body, tag(peptide.c_term))))


def row(match: Any, peptide: Any, shifts: list[float], decoy_tag: str) -> dict[str, Any]:
    names = [name if name.startswith(decoy_tag) or not peptide.decoy else decoy_tag + name for name in peptide.proteins]
    return {
        "filename": "spectra.mgf",
        "scannr": match.spec_id,
        "peptide": proforma(peptide, shifts),
        "proteins": ";".join(names),
        **{name: getattr(match, name) for name in AS_THEY_ARE},
        **{name: math.log1p(abs(getattr(match, own))) for name, own in AS_LOGARITHMS.items()},
        "fragment_ppm": match.average_ppm,
        "semi_enzymatic": int(peptide.semi_enzymatic),
    }


def main() -> None:
    options = json.loads(Path("options.json").read_text())
    fixed, variable, tag = options["static_mods"], options["variable_mods"], options["database"]["decoy_tag"]
    shifts = [*fixed.values(), *(shift for listed in variable.values() for shift in listed)]
    # sagepy would also put a variable terminal modification on the end residue, and so twice on one peptide.
    sage.database.process_variable_start_end_mods = dict
    database = sage.SageSearchConfiguration(
        fasta=Path("proteins.fasta").read_text(),
        enzyme_builder=sage.EnzymeBuilder(**options["enzyme"]),
        static_mods={site: str(shift) for site, shift in fixed.items()},  # text that is no Unimod name is a mass
        variable_mods={site: list(map(str, listed)) for site, listed in variable.items()},
        **options["database"],
    ).generate_indexed_database()
    windows = {key: sage.Tolerance(**{unit: (-size, size)}) for key, (unit, size) in options["tolerances"].items()}
    scorer = sage.Scorer(
        score_type=ScoreType("hyperscore"),  # Sage's own; sagepy's default is OpenMS's
        annotate_matches=False,
        static_mods={},  # the scorer needs them only to name them
        variable_mods={},
        **windows,
        **options["scorer"],
    )
    waiting = spectra(sage.SpectrumProcessor(**options["processor"]), options["min_peaks"])
    with Path("results.tsv").open("w") as table:
        while batch := [spectrum for _, spectrum in zip(range(SPECTRA_AT_ONCE), waiting)]:  # noqa: B905 (Python 3.9)
            for matches in scorer.score_collection_top_n(database, batch, num_threads=options["threads"]):
                for match in matches:
                    cells = row(match, database[match.peptide_idx], shifts, tag)
                    if not table.tell():
                        print(*cells, sep="\t", file=table)
                    print(*cells.values(), sep="\t", file=table)


if __name__ == "__main__":
    main()
