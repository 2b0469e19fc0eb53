"""Whether a ranker prefers natural sequences to reversed ones, from a results folder with foreign entrapment.

    python benchmarks/natural_preference.py RESULTS

A match to a foreign peptide is wrong, and so is one to that peptide's decoy. A fair ranker accepts as many of each.
This needs no size ratio.
"""

import sys

import pandas as pd
from scipy.stats import binomtest

from psmbench import Results
from psmbench.confidence.entrapment import ENTRAPMENT_PREFIX


def main(folder: str) -> None:
    results, rows = Results.open(folder), []
    for label, dataset in results.datasets.items():
        jobs = results.done(label) if dataset.entrapment not in (None, "shuffled") else []
        entrapped = results.entrapped(jobs[0]) if jobs else None
        for job in (job for job in jobs if job.seed == jobs[0].seed):
            top = results.table(job, "peptide").query("q_value <= 0.1")
            decoy_q = top["q_value"][top["is_decoy"]]
            top = top[[all(ENTRAPMENT_PREFIX in name for name in cell.split(";")) for cell in top["proteins"]]]
            top = top[~entrapped.has_original_twin(top["sequence"].tolist())]
            for q in (0.01, 0.1):
                is_decoy = top["is_decoy"][top["q_value"] <= q]
                natural, both = int((~is_decoy).sum()), len(is_decoy)
                p = binomtest(natural, both).pvalue if both else 1.0
                rows.append((label, job.method, q, natural, both - natural, f"{p:.2g}", (decoy_q <= q).sum()))
    columns = ["dataset", "method", "q", "natural", "reversed", "p", "all decoys"]
    print(pd.DataFrame(rows, columns=columns).to_string(index=False))


if __name__ == "__main__":
    main(sys.argv[1])
