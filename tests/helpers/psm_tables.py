"""Invented PINs whose truth is known."""

import numpy as np
import pandas as pd


def pin_rows(spectra=3000, *, right=0.4, decoy_sets=1, seed=0, score="xcorr"):
    """One winner a spectrum. A wrong one is a decoy `decoy_sets` times as often as a target. Right ones end in R."""
    rng = np.random.default_rng(seed)
    is_right = rng.random(spectra) < right
    is_decoy = ~is_right & (rng.random(spectra) < decoy_sets / (decoy_sets + 1))
    stems = ["".join(row) for row in rng.choice(list("ADEFGHLMNQSTVWY"), (spectra, 9))]
    return pd.DataFrame(
        {
            "SpecId": [f"s{scan}" for scan in range(spectra)],
            "Label": np.where(is_decoy, -1, 1),
            "ScanNr": np.arange(1, spectra + 1),
            score: rng.normal(3.5 * is_right),
            "second": rng.normal(2.0 * is_right),
            "noise": rng.normal(size=spectra),
            "Peptide": np.char.add(stems, np.where(is_right, "R", "K")),
            "Proteins": np.char.add(np.where(is_decoy, "decoy_P", "P"), rng.integers(300, size=spectra).astype(str)),
        }
    )


def save_pin(rows, path):
    last = ["Peptide", "Proteins"]
    rows[[*(name for name in rows if name not in last), *last]].to_csv(path, sep="\t", index=False)
    return path
