"""sagepy from the files to a written table, with the settings of the `timing` search: MGF.gz FASTA OUTPUT."""

import gzip
import re
import sys
from pathlib import Path

import numpy as np
from sagepy import core as sage

spectra_path, fasta_path, output = map(Path, sys.argv[1:])
mods = {"static_mods": {"C": "[UNIMOD:4]"}, "variable_mods": {}}
enzyme = sage.EnzymeBuilder(missed_cleavages=0, min_len=6, max_len=50, cleave_at="KR", restrict="P", c_terminal=True)
database = sage.SageSearchConfiguration(
    fasta=fasta_path.read_text(), enzyme_builder=enzyme, peptide_min_mass=200, peptide_max_mass=7200, **mods
).generate_indexed_database()

# sagepy reads no files. Parsing with NumPy keeps a slow reader from counting against it.
processor, spectra = sage.SpectrumProcessor(take_top_n=150, deisotope=False), []
record = re.compile(r"PEPMASS=(\S+)\nCHARGE=(\d+)\+\n([^E]*)END IONS")
for number, (mz, charge, peaks) in enumerate(record.findall(gzip.decompress(spectra_path.read_bytes()).decode())):
    positions, heights = np.array(peaks.split(), dtype=np.float32).reshape(-1, 2).T.copy()
    precursor = sage.Precursor(mz=float(mz), charge=int(charge))
    spectra.append(processor.process(sage.RawSpectrum(0, str(number), heights.sum(), [precursor], positions, heights)))

scorer = sage.Scorer(
    precursor_tolerance=sage.Tolerance(da=(-3.0, 3.0)),
    fragment_tolerance=sage.Tolerance(da=(-0.5, 0.5)),
    min_matched_peaks=1,
    min_isotope_err=0,
    max_isotope_err=0,
    max_precursor_charge=9,
    report_psms=5,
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
