"""ristretto from a PIN to written PSMs and peptides: PIN OUTPUT_FOLDER."""

import sys
from pathlib import Path

import pandas as pd
from ristretto import rescore

pin, folder = map(Path, sys.argv[1:])
with pin.open() as lines:
    header = next(lines).split()
psms = pd.read_csv(pin, sep="\t", usecols=range(len(header)), index_col=False)
psms = psms.assign(is_decoy=psms["Label"] < 0, spectrum_id=psms.groupby(["ScanNr", "ExpMass"]).ngroup())
result = rescore(psms, peptidoform_col="Peptide", feature_cols=header[5:-2], n_jobs=2)
result.psms.to_csv(folder / "psms.tsv", sep="\t")
result.peptidoforms.to_csv(folder / "peptides.tsv", sep="\t")
