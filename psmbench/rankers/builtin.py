"""The rankers that come with psmbench, by name."""

RANKERS = {
    "xcorr": "psmbench.rankers.best_feature:XCorrAlone",
    "search-score": "psmbench.rankers.best_feature:SearchScoreAlone",
    "best-feature": "psmbench.rankers.best_feature:BestFeature",
    "linear": "psmbench.rankers.linear:Linear",
    "percolator": "psmbench.rankers.percolator:Percolator",
    "adaptive": "psmbench.rankers.adaptive.ranker:Adaptive",
    "qranker": "psmbench.rankers.qranker:QRanker",
    "peptideprophet": "psmbench.rankers.peptideprophet.ranker:PeptideProphet",
    "idpicker": "psmbench.rankers.idpicker:IdPicker",
    "filter-1": "psmbench.rankers.filters:Filter1",
    "filter-2": "psmbench.rankers.filters:Filter2",
    "filter-3": "psmbench.rankers.filters:Filter3",
    "filter-4": "psmbench.rankers.filters:Filter4",
    "filter-5": "psmbench.rankers.filters:Filter5",
    "rankboost": "psmbench.rankers.rankboost:RankBoost",
    "percolator-families": "psmbench.rankers.spectrum_families:PercolatorWithFamilies",
    "qranker-families": "psmbench.rankers.spectrum_families:QRankerWithFamilies",
    "random": "psmbench.rankers.controls:Random",
    "leaky": "psmbench.rankers.controls:Leaky",
    "natural": "psmbench.harness.plugins.natural:Natural",
}
