"""What limits `adaptive` on a dataset, its ranking or the search: python benchmarks/adaptive_headroom.py [DATASET]"""

import sys

import numpy as np

import psmbench

CHANGES = {"as in the manifest": {}, "40 candidates": {"top": 40}, "isotope errors": {"isotope_errors": [0, 1, 2]}}


def main(name: str) -> None:
    dataset = psmbench.fetch_dataset(name)
    for label, changes in CHANGES.items():
        settings = dataset.search.model_dump(exclude_unset=True) | changes
        table = psmbench.search_spectra(dataset.spectra, dataset.fasta, **settings)
        result = psmbench.rescore_psms(table, method="adaptive", spectra=dataset.spectra)
        # Targets less decoys estimates the right peptides of a list. Past 20%, its maximum would be that of noise.
        listed = result.peptides.query("q_value <= 0.2").sort_values("score", ascending=False)
        most_right = np.where(listed["is_decoy"], -1, 1).cumsum().max()
        found = psmbench.accepted(result.psms)[["run", "scan", "charge", "peptide"]].merge(table.frame)
        print(
            f"{label}: {len(psmbench.accepted(result.peptides)):,} peptides at 1%, and at most {most_right:,} right "
            f"ones down to 20%. Of {len(found):,} PSMs, {(found['rank'] > 5).sum()} are from below rank 5, and "
            f"{(found['exp_mass'] - found['calc_mass'] > 0.5).mean():.0%} were picked on a heavier isotope.",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "plasmodium")
