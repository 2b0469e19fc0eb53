"""PeptideProphet (Keller et al. 2002)."""

from psmbench.rankers.peptideprophet.ranker import PeptideProphet

__all__ = ["PeptideProphet"]
