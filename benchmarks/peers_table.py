"""The tables of docs/peers.md, from the results of the `peers` suite: python benchmarks/peers_table.py DIR"""

import sys

from psmbench import Results
from psmbench.confidence.assign import assign_confidence
from psmbench.evaluation.uncertainty import Count, mean_count, paired_difference, percent_limits
from psmbench.harness.evaluate import evaluate_results

BASELINE, OURS, Q = "percolator", "human-tmt-part/psmbench", 0.01
LEVELS = ("psm", "peptide")


def counts(results, dataset, method, level, *, without_partners=False):
    """By seed. Only psmbench's search says which decoy belongs to which target, so engines compare without that."""
    found = {}
    for job in results.done(dataset, method):
        table = results.table(job, level)
        if without_partners and level == "peptide":
            psms = results.table(job, "psm").drop(columns="partner", errors="ignore")
            table = assign_confidence(psms, psms["score"].to_numpy(), seed=job.seed).peptides
        found[job.seed] = Count.of(table, level, Q)
    return found


def with_limits(by_seed):
    return "{count:,.0f} ({low:,.0f} to {high:,.0f})".format(**mean_count(list(by_seed.values())))


def gain(ours, theirs):
    difference = paired_difference(ours, theirs)
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(difference["percent"], *percent_limits(difference))


def print_table(header, rows, texts):
    for row in (header, ["---"] * texts + ["--:"] * (len(header) - texts), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def same_candidates(results, evaluation, entries, level):
    for dataset, method in entries:
        ours, audit = counts(results, dataset, method, level), evaluation.audit(dataset, method, level)
        against = "" if method == BASELINE else gain(ours, counts(results, dataset, BASELINE, level))
        error = f"{100 * audit['error']:.1f} ({100 * audit['low']:.1f} to {100 * audit['high']:.1f})"
        yield [dataset.rpartition("/")[2], f"`{method}`", with_limits(ours), against, error, audit["verdict"]]


def whole_pipelines(results, entries):
    for dataset, method in entries:
        cells = [dataset.rpartition("/")[2], f"`{method}`"]
        for level in LEVELS:
            sides = ((dataset, method), (OURS, BASELINE))
            ours, theirs = (counts(results, *side, level, without_partners=True) for side in sides)
            cells += [with_limits(ours), "" if sides[0] == sides[1] else gain(ours, theirs)]
        yield cells


def main(folder):
    results, evaluation = Results.open(folder), evaluate_results(folder)
    entries = list(dict.fromkeys((job.dataset, job.method) for job in results.done()))
    for level, noun in zip(LEVELS, ("PSMs", "peptides"), strict=True):
        header = ["search", "ranked by", noun, "gain (%)", "audited error (%)", "verdict"]
        print_table(header, same_candidates(results, evaluation, entries, level), 2)
    for level in LEVELS:
        ours, theirs = (counts(results, OURS, method, level) for method in ("adaptive", "ms2pip+ristretto"))
        print(f"adaptive over ms2pip+ristretto, {level}s (%): {gain(ours, theirs)}\n")
    usual = {("sage", "ristretto"), ("comet", "mokapot"), ("psmbench", "adaptive")}
    chosen = [
        (data, method) for data, method in entries if method == BASELINE or (data.rpartition("/")[2], method) in usual
    ]
    print_table(
        ["search", "ranked by", "PSMs", "gain (%)", "peptides", "gain (%)"], whole_pipelines(results, chosen), 2
    )


if __name__ == "__main__":
    main(sys.argv[1])
