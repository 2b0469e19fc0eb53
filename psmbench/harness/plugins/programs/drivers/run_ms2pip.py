"""MS²PIP from the `peptides` of `options.json` to `predicted.npz`, which has their b and y ions end to end."""

import json
from pathlib import Path

import numpy as np
from ms2pip import predict_batch
from psm_utils import PSM, PSMList

PEPTIDES_AT_ONCE = 50_000


def main() -> None:
    options = json.loads(Path("options.json").read_text())
    peptides = options["peptides"]
    sites, mz, intensity = np.zeros(len(peptides), dtype=np.int64), [np.zeros((0, 2))], [np.zeros((0, 2))]
    for start in range(0, len(peptides), PEPTIDES_AT_ONCE):
        batch = [PSM(peptidoform=text, spectrum_id="0") for text in peptides[start : start + PEPTIDES_AT_ONCE]]
        results = predict_batch(PSMList(psm_list=batch), model=options["model"], processes=options["threads"])
        for result in sorted(results, key=lambda result: result.psm_index):
            if result.predicted_intensity is not None:
                sites[start + result.psm_index] = len(result.theoretical_mz["b"])
                mz.append(np.column_stack([result.theoretical_mz[ion] for ion in "by"]))
                intensity.append(np.column_stack([result.predicted_intensity[ion] for ion in "by"]))
    np.savez("predicted.npz", sites=sites, mz=np.concatenate(mz), log_intensity=np.concatenate(intensity))


if __name__ == "__main__":
    main()
