"""Frank (2009): RankBoost for de novo sequencing, tags and database search."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psmbench.evaluation.measures.charges import BY_CHARGE
from psmbench.evaluation.top_k import SHORT, reranking_gain, subsets
from psmbench.report.claims.base import Claim, Finding, checked, gain_finding, holds, percent_change, size_agreement
from psmbench.report.pieces import study_tables
from psmbench.report.view import View

REFERENCE = "frank-2009"


def claims(view: View) -> Iterator[Claim]:
    yield from _sequencing(view)
    yield from _tags(view)
    yield from _rescoring(view)
    yield from _six_frames(view)


def _sequencing(view: View) -> Iterator[Claim]:
    studies = study_tables(view, "denovo", "sequences")
    short = {study.dataset: groups[SHORT] for study in studies if SHORT in (groups := subsets(study.frame))}
    for k, statement, paper, kind in (
        (1, f"Reranking makes the top complete sequence right more often ({SHORT}).", "+10 to +15 points", ""),
        (
            10,
            f"Reranking puts a right partial sequence in the top 10 more often ({SHORT}).",
            "+15 to +20 points",
            "partial_",
        ),
    ):
        findings = (
            _points_gained(label, reranking_gain(rows, k, kind), 10 if k == 1 else 15) for label, rows in short.items()
        )
        yield from checked(view, statement, paper, "{:+.1f} points ({:+.1f} to {:+.1f})", findings)
    lengths = {study.dataset: study.frame[["partial_length", "partial_graph_length"]].mean() for study in studies}
    yield from checked(
        view, "Right predictions are shorter after reranking (here: by 0.1 residue or more).", "slightly shorter",
        "{:.1f} against {:.1f} residues",
        (Finding(label, holds(before - after >= 0.1), [after, before]) for label, (after, before) in lengths.items()),
    )  # fmt: skip
    yield from checked(
        view, "Short peptides are sequenced rightly more often (up to 8 residues against 11 or 12).",
        "falls with length", "{:.0f}% against {:.0f}%", (_by_length(label, rows) for label, rows in short.items()),
    )  # fmt: skip
    seconds = {study.dataset: study.frame["seconds"].mean() for study in studies}
    yield from checked(
        view, "Sequencing and reranking take at most 2 s a spectrum.", "1 to 2 s", "{:.3f} s",
        (Finding(label, holds(value <= 2), [value]) for label, value in seconds.items()),
    )  # fmt: skip


def _points_gained(dataset: str, gain: tuple[float, float, float], least: float) -> Finding:
    points, low, high = gain
    is_unclear = low <= 0 and high >= least
    return Finding(dataset, "inconclusive" if is_unclear else holds(low > 0 and points >= least, in_part=low > 0), gain)


def _by_length(dataset: str, outcomes: pd.DataFrame) -> Finding:
    short, long = (100 * (outcomes["rank"][outcomes["length"].between(*span)] == 1) for span in ((1, 8), (11, 12)))
    is_clear = abs(short.mean() - long.mean()) > 2 * np.hypot(short.sem(), long.sem())
    agreement = holds(short.mean() > long.mean()) if is_clear else "inconclusive"
    return Finding(dataset, agreement, [short.mean(), long.mean()])


def _tags(view: View) -> Iterator[Claim]:
    passed = {
        study.dataset: study.frame.groupby("mixture")["passed"].sum() for study in study_tables(view, "tags", "tags")
    }
    ratios = {label: sums.get("3:25", np.nan) / max(sums.get("paper", np.nan), 1) for label, sums in passed.items()}
    yield from checked(
        view, "The mixture of long tags passes far fewer candidates than 25 tags of length 3.", "100 times fewer",
        "{:.1f} times fewer", (Finding(label, holds(r >= 50, in_part=r >= 2), [r]) for label, r in ratios.items()),
    )  # fmt: skip
    times = {label: rows["search_seconds"].xs("genome", level="database") for label, rows in _searches(view).items()}
    speed = {label: seconds["xcorr"] / seconds.get("tags+rankboost", np.nan) for label, seconds in times.items()}
    yield from checked(
        view, "Tags make a six-frame search faster (here: than scoring every candidate).",
        "15 times as fast as with short tags", "{:.2f} times as fast",
        (Finding(label, holds(r >= 15, in_part=r > 1), [r]) for label, r in speed.items()),
    )  # fmt: skip


def _rescoring(view: View) -> Iterator[Claim]:
    pairs = {label: (view.find(label, "rankboost"), view.find(label, "xcorr")) for label in view.by_dataset(BY_CHARGE)}
    for level, noun, paper in (("psm", "spectra", 13.7), ("peptide", "peptides", 14.7)):
        compared = {label: found for label, pair in pairs.items() if (found := view.comparison(label, *pair, level))}
        yield from checked(
            view, f"Rescoring a proteome search identifies more {noun} than the search's own score.", f"+{paper}%",
            "{:+.1f}%", (gain_finding(label, comparison, paper) for label, comparison in compared.items()),
        )  # fmt: skip


def _six_frames(view: View) -> Iterator[Claim]:
    counts = {label: rows["peptides"].unstack() for label, rows in _searches(view).items()}
    gains = {
        (label, method): [percent_change(rows.loc[method, db], rows.loc["xcorr", db]) for db in ("genome", "proteome")]
        for label, rows in counts.items()
        for method in rows.index
    }
    for method, what, paper in (("rankboost", "Rescoring", 38.9), ("tags+rankboost", "Rescoring with tags", 61.3)):
        yield from checked(
            view, f"{what} identifies more peptides in a six-frame search.", f"+{paper}%", "{:+.1f}%",
            (Finding(key[0], size_agreement(g[0], paper), g[:1]) for key, g in gains.items() if key[1] == method),
        )  # fmt: skip
    yield from checked(
        view, "Rescoring gains more in six frames than in the proteome.", "+38.9% against +14.7%",
        "{:+.1f}% against {:+.1f}%",
        (Finding(label, holds(gain[0] > gain[1]), gain) for (label, its), gain in gains.items() if its == "rankboost"),
    )  # fmt: skip
    losses = {}
    for study in study_tables(view, "six-frame", "fates"):
        fates = study.frame.set_index("method")
        shares = 100 * fates["lost_outscored"] / fates[["kept", "lost_spliced", "lost_outscored"]].sum(axis=1)
        losses[study.dataset] = [shares["rankboost"], shares["xcorr"]]
    yield from checked(
        view, "Rescoring loses fewer of the proteome's peptides to the larger search space.", "11.8% against 22.7%",
        "{:.1f}% against {:.1f}%", (Finding(label, holds(pair[0] < pair[1]), pair) for label, pair in losses.items()),
    )  # fmt: skip


def _searches(view: View) -> dict[str, pd.DataFrame]:
    studies = study_tables(view, "six-frame", "searches")
    return {study.dataset: study.frame.set_index(["method", "database"]) for study in studies}
