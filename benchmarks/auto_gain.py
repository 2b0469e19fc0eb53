"""What `search --auto` brings on the even-numbered runs of `human-tmt`, which played no part in its making.

python benchmarks/auto_gain.py gain     distinct sequences at 1%, by class, and the time beside the plain search's
python benchmarks/auto_gain.py audit    the same search with shuffled entrapment proteins, audited within each class
python benchmarks/auto_gain.py ideas    the learned search without wider classes, less recalibration or isotope peaks
python benchmarks/auto_gain.py small    peptides and times on the other real datasets, beside the manifest's settings
"""

import sys
import time
from functools import partial

import pandas as pd
from scipy.stats import binomtest

from psmbench.auto.learning import learn_settings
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
from psmbench.tables.decoy_tags import DECOY_PREFIX
from psmbench.tables.psms import CLASS_COLUMN, ORDINARY, merge_isoleucine

DATASET = open_dataset(load_manifest("human-tmt"))
EVEN = {file: run for file, run in zip(DATASET.spectra, DATASET.runs, strict=True) if int(run[-1]) % 2 == 0}
AUTO = SearchSettings.parse({"auto": True})
SMALL = {"plasmodium": 0.01, "bsa": 0.05, "yeast-cid": 0.05, "yeast-hcd": 0.05}  # and the FDR that each can reach
read_even_runs = partial(read_spectra, list(EVEN), runs=list(EVEN.values()))


def searched(proteome, settings, read=read_even_runs):
    """The times include reading the spectra, and building every index."""
    wall, cpu = time.perf_counter(), time.process_time()
    spectra = read()
    table = learn_and_search(spectra, proteome, settings)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{len(spectra):,} spectra, {'auto' if settings.auto else 'stated'}: {wall:.1f} s, {cpu:.1f} CPU seconds")
    if settings.auto:
        print(table.notes[-1])
    return spectra, table


def load_kernels():
    """So that whichever search comes first does not pay for importing JAX."""
    learn_and_search(read_spectra(list(EVEN)[:1]), DATASET.read_proteome().take(range(50)), DATASET.search)


def ranked(table, method, spectra=None, q=0.01):
    result = rescore_table(table, resolve_ranker(method, None), spectra=spectra)
    peptides = accepted(result.peptides, q)
    sequences = merge_isoleucine(peptides["sequence"])
    counts = f"{len(accepted(result.psms, q)):,} PSMs, {len(peptides):,} peptides, {sequences.nunique():,} sequences"
    print(f"{method} at {q:.0%}: {counts}", flush=True)
    if CLASS_COLUMN in peptides:
        is_new = ~sequences.isin(sequences[peptides[CLASS_COLUMN] == ORDINARY]) | (peptides[CLASS_COLUMN] == ORDINARY)
        print(peptides[CLASS_COLUMN][is_new][~sequences[is_new].duplicated()].value_counts().to_string(), flush=True)
    return result


def gain():
    load_kernels()
    plain = ranked(searched(DATASET.read_proteome(), DATASET.search)[1], "percolator")
    spectra, table = searched(DATASET.read_proteome(), AUTO)
    results = plain, ranked(table, "percolator"), ranked(table, "adaptive", spectra)
    base, *others = (merge_isoleucine(accepted(result.peptides)["sequence"]).nunique() for result in results)
    print("gains of percolator and adaptive:", *(f"{count / base - 1:.1%}" for count in others))


def ideas():
    proteome, spectra = DATASET.read_proteome(), read_even_runs()
    learned = learn_settings([spectra], proteome, SearchSettings.parse({"auto": True, "wider": ()})).settings
    # A window that is not moved must be wider to hold the same matches.
    window = f"{learned.tolerance.value + abs(learned.precursor_offset_ppm):g}ppm"
    changes = {
        "as learned": {},
        "not recalibrated": {"precursor_offset_ppm": 0.0, "fragment_offset_ppm": 0.0, "precursor_tolerance": window},
        "no isotope peaks": {"isotope_errors": (0,)},
    }
    for name, changed in changes.items():
        print(name)
        table = learn_and_search(spectra, proteome, learned.replace(**changed))
        ranked(table, "percolator")
        ranked(table, "adaptive", spectra)


def small():
    load_kernels()
    for name, q in SMALL.items():
        print(name)
        dataset = open_dataset(load_manifest(name))
        for settings in (dataset.search, AUTO):
            spectra, table = searched(dataset.read_proteome(), settings, dataset.read_spectra)
            ranked(table, "adaptive", spectra, q)


def balance(peptides, entrapment):
    """Entrapment peptides and their own decoys are all wrong, so a fair search lets as many of each win."""
    names = peptides["proteins"].str.replace(DECOY_PREFIX, "", regex=False)
    wrong = peptides[entrapment.holds_all(names)].drop_duplicates("sequence")
    for q in (0.01, 0.1, 1.0):
        counts = wrong[wrong["q_value"] <= q].groupby(CLASS_COLUMN)["is_decoy"].agg(decoys="sum", both="size")
        counts.loc["all"] = counts.sum()
        counts["p"] = [binomtest(decoys, both).pvalue if both else 1.0 for decoys, both in counts.to_numpy().tolist()]
        print(f"entrapment peptides and their decoys at {q:.0%}", counts.to_string(), sep="\n")


def audit():
    entrapped = add_entrapment(DATASET.read_proteome(), DATASET.search.protease)
    witness = Witness(None, entrapped.proteins, entrapped.ratio, entrapped)
    spectra, table = searched(entrapped.proteome, AUTO)
    result = ranked(table, "adaptive", spectra)
    for level, results in (("psm", result.psms), ("peptide", result.peptides)):
        estimates = estimate_errors([tally_errors(results, level, witness, [0.01, 0.05])])
        print(level, pd.DataFrame([judge(estimates, q) for q in (0.01, 0.05)]).to_string(), sep="\n")
        print(by_class(results, level, witness, 0.01).to_string(), flush=True)
    balance(result.peptides, entrapped.proteins)


if __name__ == "__main__":
    {"gain": gain, "audit": audit, "ideas": ideas, "small": small}[sys.argv[1]]()
