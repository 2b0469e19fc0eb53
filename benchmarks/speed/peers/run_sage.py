"""sagepy from the files to a written table: SETTINGS FASTA OUTPUT MGF...

SETTINGS is JSON, with the keys of psmbench's search settings. The enzyme is always trypsin.
"""

import gzip
import json
import re
import sys
from pathlib import Path

import numpy as np
from sagepy import core as sage

settings = json.loads(sys.argv[1])
fasta_path, output, *spectra_paths = map(Path, sys.argv[2:])

# sagepy takes a fixed modification's mass as text, but a variable one only by its Unimod number.
UNIMOD = {"15.9949": "[UNIMOD:35]"}
fixed, variable = (dict(mod.split("+") for mod in settings[key]) for key in ("fixed_mods", "variable_mods"))
mods = {
    "static_mods": {site.replace("nterm", "^"): mass for site, mass in fixed.items()},
    "variable_mods": {site: [UNIMOD[mass]] for site, mass in variable.items()},
}
enzyme = sage.EnzymeBuilder(
    missed_cleavages=settings["missed_cleavages"],
    min_len=settings["min_length"],
    max_len=settings["max_length"],
    cleave_at="KR",
    restrict="P",
    c_terminal=True,
)
database = sage.SageSearchConfiguration(
    fasta=fasta_path.read_text(),
    enzyme_builder=enzyme,
    peptide_min_mass=settings["min_mass"],
    peptide_max_mass=settings["max_mass"],
    max_variable_mods=settings["max_variable_mods"],
    **mods,
).generate_indexed_database()

# sagepy reads no files. Parsing with NumPy keeps a slow reader from counting against it.
processor, spectra = sage.SpectrumProcessor(take_top_n=150, deisotope=False), []
record = re.compile(r"PEPMASS=(\S+)\nCHARGE=(\d+)\+\n(?:[A-Z]+=.*\n)*([^E]*)END IONS")
for path in spectra_paths:
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    for mz, charge, peaks in record.findall(text):
        positions, heights = np.array(peaks.split(), dtype=np.float32).reshape(-1, 2).T.copy()
        precursor = sage.Precursor(mz=float(mz), charge=int(charge))
        raw = sage.RawSpectrum(0, str(len(spectra)), heights.sum(), [precursor], positions, heights)
        spectra.append(processor.process(raw))

width, unit = re.fullmatch(r"([\d.]+)(Da|ppm)", settings["precursor_tolerance"]).groups()
scorer = sage.Scorer(
    precursor_tolerance=sage.Tolerance(**{unit.lower(): (-float(width), float(width))}),
    fragment_tolerance=sage.Tolerance(**({"da": (-0.5, 0.5)} if settings["bin_width"] > 0.1 else {"ppm": (-20, 20)})),
    min_matched_peaks=1,
    min_isotope_err=min(settings["isotope_errors"]),
    max_isotope_err=max(settings["isotope_errors"]),
    max_precursor_charge=9,
    report_psms=settings["top"],
    annotate_matches=False,
    **mods,
)
columns = (
    "spec_id", "label", "rank", "charge", "expmass", "calcmass", "hyperscore", "delta_next", "delta_best", "poisson",
    "matched_peaks", "longest_b", "longest_y", "matched_intensity_pct", "average_ppm", "peptide_len",
)  # fmt: skip
with output.open("w") as table:
    print(*columns, "peptide", "proteins", sep="\t", file=table)
    for matches in scorer.score_collection_top_n(database, spectra, num_threads=2):
        for match in matches:
            peptide = database[match.peptide_idx]
            print(
                *(getattr(match, name) for name in columns), peptide.sequence, *peptide.proteins, sep="\t", file=table
            )
