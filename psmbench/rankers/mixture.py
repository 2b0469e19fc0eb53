"""The public import path of one function of `peptideprophet.mixture`."""

from psmbench.rankers.peptideprophet.mixture import predicted_sensitivity_and_error

__all__ = ["predicted_sensitivity_and_error"]
