"""Does `search --auto` recover the settings of a simulated run, for every enzyme and instrument?

python benchmarks/auto_recovery.py [ENZYME | noise ...]

On `noise`, a run without peptides, it must learn nothing from matches and say so.
"""

import sys
import time

from psmbench.auto.learning import Learned, learn_settings
from psmbench.chemistry.enzymes import ENZYMES
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.search.settings import SearchSettings

INSTRUMENTS = {"ion-trap": "CID", "hybrid": "CID", "orbitrap": "HCD"}


def learned_from(instrument: str, **stated: object) -> tuple[SimulationSettings, Learned]:
    runs = [{"fragmentation": INSTRUMENTS[instrument]}]
    truth = SimulationSettings.parse(
        {"instrument": instrument, "runs": runs, "spectra": 2000, "proteins": 500} | stated
    )
    run = simulate(truth)
    return truth, learn_settings([run.spectra], run.proteome, SearchSettings.parse({"auto": True, "wider": ()}))


def faults_on_noise(instrument: str) -> list[str]:
    failure = learned_from(instrument, noise_share=0.999, foreign_share=0)[1].failure
    print(f"{'noise':19}{instrument:9} -> {failure}", flush=True)
    return [] if failure else [f"noise on {instrument}: peptides were found"]


def faults_on(enzyme: str, instrument: str) -> list[str]:
    if enzyme == "noise":
        return faults_on_noise(instrument)
    truth, learned = learned_from(instrument, enzyme=enzyme)
    found = learned.settings
    print(
        f"{enzyme:19}{instrument:9} -> {found.enzyme}, {found.missed_cleavages} missed, {found.precursor_tolerance}, "
        f"isotopes {found.isotope_errors}, bins {found.bin_width:.2f}, {found.fixed_mods + found.variable_mods}",
        flush=True,
    )
    is_right = {
        "enzyme": (found.enzyme, found.termini) == (enzyme, 2),
        "bins": (found.bin_width < 0.1) == (instrument == "orbitrap"),
        "precursors": found.tolerance.is_ppm == (instrument != "ion-trap"),
        "fixed modifications": found.fixed_mods == truth.fixed_mods,
        "oxidation": found.variable_mods == ("M+15.9949",),
        "isotope peaks": (1 in found.isotope_errors) == (instrument != "ion-trap"),
    }
    return [f"{enzyme} on {instrument}: {what}" for what, right in is_right.items() if not right]


if __name__ == "__main__":
    start = time.perf_counter()
    enzymes = sys.argv[1:] or [*(name for name, enzyme in ENZYMES.items() if enzyme.is_specific), "noise"]
    faults = [fault for enzyme in enzymes for instrument in INSTRUMENTS for fault in faults_on(enzyme, instrument)]
    print(f"{time.perf_counter() - start:.0f} seconds, {time.process_time():.0f} CPU seconds")
    print("wrong:", "; ".join(faults) or "nothing")
    sys.exit(bool(faults))
