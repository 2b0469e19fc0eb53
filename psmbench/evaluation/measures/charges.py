"""Accepted PSMs and peptides at each precursor charge (Frank 2009)."""

from psmbench.confidence.assign import accepted
from psmbench.evaluation.measure import Measure, Tables, has_psms
from psmbench.evaluation.outcome import Outcome

BY_CHARGE = "by_charge"


def has_charges(outcome: Outcome) -> bool:
    return "charge" in outcome.tables["psm"]


class Charges(Measure):
    needs = (has_psms, has_charges)
    tables = (BY_CHARGE,)

    def job_tables(self, outcome: Outcome) -> Tables:
        psms = accepted(outcome.tables["psm"], outcome.experiment.q)
        groups = psms.groupby(psms["charge"].clip(upper=4))["sequence"]
        counts = groups.agg(psms="size", peptides="nunique").reindex(range(1, 5), fill_value=0)
        yield BY_CHARGE, counts.rename_axis("charge").reset_index()
