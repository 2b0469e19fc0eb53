"""What the features are worth: the extended set against the base set, ablations, and learned ion weights."""

import numpy as np
import pandas as pd

from psmbench.evaluation.measures.differences import COMPARISONS
from psmbench.evaluation.measures.features import WEIGHTS
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section
from psmbench.report.pieces import contrast_table
from psmbench.report.style import GUIDE, add_legend, draw_over_seeds, new_figure, pages
from psmbench.report.view import View
from psmbench.tables.psms import ION_FEATURES

_ION_LABELS = ("b", "y", "b-NH₃", "b-H₂O", "y-NH₃", "y-H₂O", "flank", "b-CO")
_LEAST_BASE = 50  # a percentage of fewer peptides says nothing
_MOST_WEIGHT_PANELS = 9


def section(view: View) -> Section | None:
    gains = view.by_dataset(COMPARISONS, setting="features", level="peptide")
    blocks: list[Block | None] = [
        _gain_figure(view, {label: gains[label] for label in page}) for page in pages(list(gains))
    ]
    blocks += [
        contrast_table(view, "features", "feature-gain", "Gain in peptides over the same method on the base features."),
        contrast_table(view, "exclude", "feature-ablation", "Change in peptides when features are left out."),
        _weights_figure(view),
    ]
    if not any(blocks):
        return None
    text = Paragraph(
        "XCorr is a sum over ion types. The extended features give a ranker the eight terms one by one, so that it "
        "can learn peak heights that the search had to fix ", Cite("spivak-2012-xcorr"), ".",
    )  # fmt: skip
    return Section("Features", [text, *blocks])


def _gain_figure(view: View, gains: dict[str, pd.DataFrame]) -> Figure:
    drawing, axes = new_figure(view.panels(gains), "q-value threshold", "Gain in peptides (%)", height=1.7)
    for axis, (label, pairs) in zip(axes, gains.items(), strict=True):
        for method, base in zip(pairs["method"], pairs["against"], strict=True):
            both = view.curve(label, method, "peptide").merge(view.curve(label, base, "peptide"), on=["seed", "q"])
            both = both[(both["accepted_y"] >= _LEAST_BASE) & (both["q"] >= 0.005)]
            gain = both.assign(gain=100 * (both["accepted_x"] / both["accepted_y"] - 1))
            draw_over_seeds(axis, gain, "q", "gain", **view.style(method))
        axis.axhline(0, **GUIDE)
        axis.set_xlim(0, 0.1)
    add_legend(drawing)
    caption = "Gain of each method over itself on the base features. Lines are means over seeds and bands their range."
    return Figure("feature-gain", caption, drawing)


def _weights_figure(view: View) -> Figure | None:
    by_source: dict[str, tuple[str, pd.DataFrame]] = {}
    for label, rows in view.by_dataset(WEIGHTS).items():
        whole = [method for method in rows["method"].unique() if not view.job(label, method).params.get("exclude")]
        if len(ions := rows[rows["feature"].isin(ION_FEATURES) & rows["method"].isin(whole)]):
            by_source.setdefault(view.datasets[label].source, (label, ions))
    weights = dict(list(by_source.values())[:_MOST_WEIGHT_PANELS])
    if not weights:
        return None
    drawing, axes = new_figure(view.panels(weights), "", "Weight", height=1.8)
    for axis, ions in zip(axes, weights.values(), strict=True):
        methods = ions.groupby("method", sort=False)
        width = 0.8 / methods.ngroups
        for place, (method, rows) in enumerate(methods):
            spread = rows.groupby("feature")["weight"].agg(["mean", "min", "max"]).reindex(ION_FEATURES)
            x = np.arange(len(ION_FEATURES)) - 0.4 + (place + 0.5) * width
            axis.bar(x, spread["mean"], width, color=view.style(method)["color"])[0].set_label(
                view.style(method)["label"]
            )
            axis.vlines(x, spread["min"], spread["max"], color="black", linewidth=0.5)
        axis.axhline(0, color="black", linewidth=0.5)
        axis.set_xticks(range(len(ION_FEATURES)), _ION_LABELS, rotation=45, ha="right", rotation_mode="anchor")
    add_legend(drawing)
    caption = (
        "Weights of the standardised ion terms in the linear models, each model scaled to unit length; lines span the "
        "seeds. They add to the weight that XCorr itself gives each term, so they are corrections and not peak heights."
    )
    return Figure("ion-weights", caption, drawing)
