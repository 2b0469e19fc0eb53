"""ristretto from `input.pin`, which has one cell of proteins a row, to `scores.tsv`."""

import json
from pathlib import Path

import pandas as pd
from ristretto import rescore


def main() -> None:
    options = json.loads(Path("options.json").read_text())
    texts = dict.fromkeys(("SpecId", "FileName", "Peptide", "Proteins"), str)
    pin = pd.read_csv("input.pin", sep="\t", dtype=texts, keep_default_na=False, quoting=3)
    names = list(pin)
    features = names[names.index("FileName") + 1 : -2]
    # Columns go by number, so that no feature's name can be taken for one of ristretto's own.
    psms = pin[features].set_axis([f"feature_{place}" for place in range(len(features))], axis=1)
    spectrum = pin.groupby([name for name in ("FileName", "ScanNr", "ExpMass") if name in pin]).ngroup()
    result = rescore(
        psms.assign(is_decoy=pin["Label"] < 0, spectrum_id=spectrum, peptidoform=pin["Peptide"]),
        feature_cols=list(psms),
        n_jobs=options.pop("threads"),
        multi_rank_rescoring=True,  # which only keeps every PSM's score, since psmbench holds the competition
        **options,
    )
    scores = pd.DataFrame({"SpecId": pin["SpecId"][result.psms.index], "score": result.psms["score"]})
    scores.to_csv("scores.tsv", sep="\t", index=False)


if __name__ == "__main__":
    main()
