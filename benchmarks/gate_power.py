"""How often the gate fails unchanged methods, and how often it catches one that loses 5%.

psmbench run quick -o many --seeds 30 --no-mlflow --no-report && python benchmarks/gate_power.py many
"""

import sys

import numpy as np

from psmbench.harness.gate.baseline import Baseline, figures_of
from psmbench.harness.gate.compare import compare
from psmbench.harness.results.folder import Results

DRAWS = 300


def with_seeds(run: Baseline, places: np.ndarray, share: float = 1.0) -> Baseline:
    results = []
    for figures in run.results:
        kept = {name: tuple(np.array(getattr(figures, name))[places].tolist()) for name in ("seeds", "ids")}
        kept["ids"] = tuple(round(share * count) for count in kept["ids"])
        kept["errors"] = tuple(figures.errors[place] for place in places) if figures.errors else ()
        results.append(figures.model_copy(update=kept))
    return run.model_copy(update={"results": tuple(results)})


def main(folder: str) -> None:
    run, random = figures_of(Results.open(folder)), np.random.default_rng(0)
    print("baseline seeds\tfresh seeds\tunchanged fails\ta 5% loss in one method is caught")
    for before, after in ((1, 1), (3, 3), (5, 5), (10, 3)):
        alarms, caught = [], []
        for _ in range(DRAWS):
            places = random.permutation(len(run.results[0].seeds))
            baseline, fresh = with_seeds(run, places[:before]), places[before : before + after]
            alarms.append(not compare(baseline, with_seeds(run, fresh)).passed)
            findings = compare(baseline, with_seeds(run, fresh, 0.95)).findings
            methods = {(found.dataset, found.method) for found in findings}
            worse = {(found.dataset, found.method) for found in findings if found.call == "worse"}
            caught.append(len(worse) / len(methods))
        print(f"{before}\t{after}\t{np.mean(alarms):.1%}\t{np.mean(caught):.0%}")


if __name__ == "__main__":
    main(sys.argv[1])
