"""What `search --auto` brings on the even-numbered runs of `human-tmt`, which played no part in its making.

python benchmarks/auto_gain.py gain     distinct sequences at 1%, by class, and the time beside the plain search's
python benchmarks/auto_gain.py audit    the same search with shuffled entrapment proteins, audited within each class
"""

import sys
import time

import pandas as pd

from psmbench.auto.whole import learn_and_search
from psmbench.confidence.assign import accepted
from psmbench.confidence.entrapment import add_entrapment
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.evaluation.audit import estimate_errors, judge, tally_errors
from psmbench.evaluation.errors import Witness
from psmbench.evaluation.measures.candidate_classes import by_class
from psmbench.formats.spectra import read_spectra
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.search.settings import SearchSettings
from psmbench.tables.psms import CLASS_COLUMN, ORDINARY, merge_isoleucine

DATASET = open_dataset(load_manifest("human-tmt"))
EVEN = {file: run for file, run in zip(DATASET.spectra, DATASET.runs, strict=True) if int(run[-1]) % 2 == 0}
AUTO = SearchSettings.parse({"auto": True})


def searched(proteome, settings):
    start = time.process_time()
    spectra = read_spectra(list(EVEN), runs=list(EVEN.values()))
    table = learn_and_search(spectra, proteome, settings)
    print(f"{len(spectra):,} spectra searched in {time.process_time() - start:.0f} CPU seconds.", *table.notes[-1:])
    return spectra, table


def ranked(table, method, spectra=None):
    result = rescore_table(table, resolve_ranker(method, None), spectra=spectra)
    peptides = accepted(result.peptides)
    sequences = merge_isoleucine(peptides["sequence"])
    print(f"{method}: {len(accepted(result.psms)):,} PSMs, {sequences.nunique():,} sequences", flush=True)
    if CLASS_COLUMN in peptides:
        is_new = ~sequences.isin(sequences[peptides[CLASS_COLUMN] == ORDINARY]) | (peptides[CLASS_COLUMN] == ORDINARY)
        print(peptides[CLASS_COLUMN][is_new][~sequences[is_new].duplicated()].value_counts().to_string(), flush=True)
    return result


def gain():
    spectra, table = searched(DATASET.read_proteome(), AUTO)
    ranked(table, "adaptive", spectra)
    ranked(table, "percolator")
    ranked(searched(DATASET.read_proteome(), DATASET.search)[1], "percolator")


def audit():
    entrapped = add_entrapment(DATASET.read_proteome(), DATASET.search.protease)
    witness = Witness(None, entrapped.proteins, entrapped.ratio, entrapped)
    spectra, table = searched(entrapped.proteome, AUTO)
    result = ranked(table, "adaptive", spectra)
    for level, results in (("psm", result.psms), ("peptide", result.peptides)):
        estimates = estimate_errors([tally_errors(results, level, witness, [0.01, 0.05])])
        print(level, pd.DataFrame([judge(estimates, q) for q in (0.01, 0.05)]).to_string(), sep="\n")
        print(by_class(results, level, witness, 0.01).to_string(), flush=True)


if __name__ == "__main__":
    {"gain": gain, "audit": audit}[sys.argv[1]]()
