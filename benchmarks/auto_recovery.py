"""Does `search --auto` recover the settings of a simulated run, for every enzyme and instrument?

python benchmarks/auto_recovery.py [ENZYME ...]
"""

import sys

from psmbench.auto.learning import learn_settings
from psmbench.chemistry.enzymes import ENZYMES
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.search.settings import SearchSettings

INSTRUMENTS = {"ion-trap": "CID", "hybrid": "CID", "orbitrap": "HCD"}


def faults_on(enzyme: str, instrument: str) -> list[str]:
    runs = [{"fragmentation": INSTRUMENTS[instrument]}]
    truth = SimulationSettings.parse(
        {"enzyme": enzyme, "instrument": instrument, "runs": runs, "spectra": 2000, "proteins": 500}
    )
    run = simulate(truth)
    found = learn_settings([run.spectra], run.proteome, SearchSettings.parse({"auto": True, "wider": ()})).settings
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
    }
    return [f"{enzyme} on {instrument}: {what}" for what, right in is_right.items() if not right]


if __name__ == "__main__":
    enzymes = sys.argv[1:] or [name for name, enzyme in ENZYMES.items() if enzyme.is_specific]
    faults = [fault for enzyme in enzymes for instrument in INSTRUMENTS for fault in faults_on(enzyme, instrument)]
    print("wrong:", "; ".join(faults) or "nothing")
    sys.exit(bool(faults))
