"""The rankers that come with psmbench, by name."""

RANKERS = {
    "xcorr": "psmbench.rankers.best_feature:XCorrAlone",
    "best-feature": "psmbench.rankers.best_feature:BestFeature",
    "linear": "psmbench.rankers.linear:Linear",
    "percolator": "psmbench.rankers.percolator:Percolator",
    "qranker": "psmbench.rankers.qranker:QRanker",
    "random": "psmbench.rankers.controls:Random",
    "leaky": "psmbench.rankers.controls:Leaky",
}
