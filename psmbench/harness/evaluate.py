"""The public import path of `results.evaluation`."""

from psmbench.harness.results.evaluation import Evaluation, evaluate_results, read_evaluation

__all__ = ["Evaluation", "evaluate_results", "read_evaluation"]
