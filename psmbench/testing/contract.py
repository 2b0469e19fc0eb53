"""What every method must do for a comparison with others to be fair."""

from collections.abc import Callable
from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted, assign_confidence
from psmbench.confidence.premises import check_premises
from psmbench.harness.plugins.generators.columns import generated_columns
from psmbench.harness.plugins.registry import (
    GENERATOR,
    Params,
    describe_error,
    resolve_protein_method,
    resolve_ranker,
    resolve_search_score,
)
from psmbench.harness.results.generated import with_columns
from psmbench.proteins.inference import Inference, infer_proteins
from psmbench.rankers.core.rescoring import Rescored, rescore_table
from psmbench.search.engine import search
from psmbench.support.errors import InputError, TooLittleData, Unavailable
from psmbench.testing.examples import SETTINGS, Example, null_run, searched_run

_SEED = 1
_Q = 0.05  # chance gets a target accepted at this level less than once in 100,000 tries
_SEARCHED_SPECTRA = 150

Apply = Callable[[Example], pd.DataFrame]


def check_ranker(ranker: Any, params: Params = None, *, finds_signal: bool = True) -> None:
    """Hold a ranker to the contract, and raise an `AssertionError` that says which promise it broke.

    Args:
        ranker: A name, `file.py:Name`, or the class, function or estimator itself.
        params: Its parameters.
        finds_signal: Whether it must accept something in an easy run.

    Example:
        >>> check_ranker(lambda features: features["xcorr"] + features["delta_cn"])
    """
    method = resolve_ranker(ranker, params)

    def apply(example: Example) -> pd.DataFrame:
        found = rescore_table(example.table, method, seed=_SEED, spectra=example.spectra)
        _refuse_fallback(found, example)
        return found.psms

    _check(apply, searched_run(), null_run(), finds_signal)


def check_protein_method(protein_method: Any, params: Params = None, *, finds_signal: bool = True) -> None:
    """Hold a protein method to the contract, and raise an `AssertionError` that says which promise it broke.

    Args:
        protein_method: A name, `file.py:Name`, or the class or function itself.
        params: Its parameters.
        finds_signal: Whether it must accept something in an easy run.

    Example:
        >>> check_protein_method(lambda links: links.groupby("protein")["score"].max())
    """
    method = resolve_protein_method(protein_method, params)

    def apply(example: Example) -> pd.DataFrame:
        ranked = _ranked(example)
        found = infer_proteins(method, table=example.table, ranked=ranked, proteome=example.proteome, seed=_SEED)
        _refuse_fallback(found, example)
        return found.proteins

    _check(apply, searched_run(), null_run(), finds_signal)


def check_search_score(score: Any, params: Params = None, *, finds_signal: bool = True) -> None:
    """Hold a search score to the contract, and raise an `AssertionError` that says which promise it broke.

    Args:
        score: A name, `file.py:Name`, or the class or function itself.
        params: Its parameters.
        finds_signal: Whether it must accept something in an easy run.

    Example:
        >>> check_search_score("hyperscore", {"peaks": 40})
    """
    method = resolve_search_score(score, params)

    def apply(example: Example) -> pd.DataFrame:
        frame = search(example.spectra, example.proteome, SETTINGS, score=method).frame
        return assign_confidence(frame, frame.get("search_score", frame["xcorr"]).to_numpy(), seed=_SEED).psms

    _check(apply, searched_run().best(_SEARCHED_SPECTRA), null_run().best(_SEARCHED_SPECTRA), finds_signal)


def check_feature_generator(generator: Any, params: Params = None) -> None:
    """Hold a feature generator to the contract, and raise an `AssertionError` that says which promise it broke.

    Args:
        generator: A name, `file.py:Name`, or the class or function itself.
        params: Its parameters.

    Example:
        >>> check_feature_generator(lambda psms: {"prolines": psms["sequence"].str.count("P")})
    """
    method, example, null = GENERATOR.resolve(generator, params), searched_run(), null_run()

    def apply(example: Example, seed: int = _SEED) -> pd.DataFrame:
        return generated_columns(example.table, method, deepcopy(example.spectra), seed)

    first = apply(example)
    if not first.equals(apply(example)):
        raise AssertionError("not deterministic: two runs with one seed differ; draw random numbers from `seed`")
    # The seed decides the order of the rows, and to a generator that does not take it, nothing else.
    if not method.uses_seed and not _are_close(first, apply(example, _SEED + 1)):
        raise AssertionError(
            "its values change with the order of the PSMs; after a sort or a merge, return them by the index of `psms`"
        )
    columns = apply(null)
    try:
        check_premises(with_columns(null.table, columns, "it"), list(columns))
    except InputError as error:
        raise AssertionError(f"labels leak into its columns, in a run where every match is wrong: {error}") from None
    for count in (12, 2):
        _or_refusal(apply, example.best(count), f"{count} spectra")


def _are_close(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Sums that are taken in another order round differently."""
    return list(one) == list(other) and np.allclose(one, other, rtol=1e-4, atol=1e-6, equal_nan=True)


@cache
def _ranked(example: Example) -> Rescored:
    return rescore_table(example.table, resolve_ranker("xcorr"), seed=_SEED)


def _refuse_fallback(found: Rescored | Inference, example: Example) -> None:
    """The method that stands in would keep every promise for it."""
    __tracebackhide__ = True
    if found.protocol == "fallback" and example is searched_run():
        raise AssertionError(f"it falls back in an easy run, so it was not tested: {found.notes[-1]}")


def _check(apply: Apply, example: Example, null: Example, finds_signal: bool) -> None:
    __tracebackhide__ = True
    first = apply(example)
    if not _agree(first, apply(example.shuffled())):
        if not _agree(first, apply(example)):
            raise AssertionError("not deterministic: two runs with one seed differ; draw random numbers from `seed`")
        raise AssertionError("its results change with the order of its input")
    if finds_signal and accepted(first, _Q).empty:
        raise AssertionError(f"it accepts nothing at q = {_Q} in an easy run; are its higher scores the better ones?")
    if found := len(accepted(_or_refusal(apply, null, "a run with no correct match"), _Q)):
        raise AssertionError(
            f"it accepts {found} at q = {_Q} where every match is wrong, so labels leak into its scores"
        )
    for count in (12, 2):
        _or_refusal(apply, example.best(count), f"{count} spectra")


def _agree(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    columns = [name for name in ("scan", "charge", "peptide", "is_decoy", "score", "q_value") if name in one]
    return one[columns].reset_index(drop=True).equals(other[columns].reset_index(drop=True))


def _or_refusal(apply: Apply, example: Example, what: str) -> pd.DataFrame:
    """With too little to learn from, a method may answer, fall back or say so. It may not crash."""
    __tracebackhide__ = True
    try:
        return apply(example)
    except (TooLittleData, Unavailable):
        return pd.DataFrame({"is_decoy": pd.Series(dtype=bool), "q_value": pd.Series(dtype=float)})
    except Exception as error:
        problem = str(error) if isinstance(error, InputError) else describe_error(error)
        raise AssertionError(f"it crashes on {what} ({problem}); raise TooLittleData instead") from error
