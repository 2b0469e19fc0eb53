"""What de novo sequencing has learned, and its file: JSON that holds numbers and feature names only."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from psmbench.chemistry.tolerance import Tolerance
from psmbench.formats.text.files import PathLike, read_text
from psmbench.learners.boosting import Stumps
from psmbench.learners.classifier import Network
from psmbench.spectrum_features.families import FragmentModel
from psmbench.spectrum_features.matches import LETTERS, MAIN_IONS
from psmbench.spectrum_features.node_scores import INPUTS, NodeScorer
from psmbench.spectrum_features.peak_index import is_high_resolution
from psmbench.spectrum_features.peak_ranks import CELLS, TABLES, PeakRankModel
from psmbench.support.errors import InputError
from psmbench.support.files import write_text

FORMAT, FORMAT_VERSION = "psmbench de novo model", 1
DEFAULT_MODELS = Path(__file__).parent / "models"


@dataclass(frozen=True, eq=False)
class DenovoModel:
    resolution: str  # "high" or "low"
    fragments: FragmentModel
    neighbours: np.ndarray
    reranker: Stumps
    feature_names: tuple[str, ...]  # of the reranker's columns
    trained_on: dict[str, int]  # spectra, by source


def resolution_of(tolerance: Tolerance) -> str:
    return "high" if is_high_resolution(tolerance) else "low"


@cache
def default_model(resolution: str) -> DenovoModel:
    return read_model(DEFAULT_MODELS / f"{resolution}.json")


def write_model(model: DenovoModel, path: PathLike) -> None:
    def listed(array: np.ndarray, digits: int = 4) -> Any:
        return (np.round(array.astype(np.float64), digits) + 0.0).tolist()

    rules = model.reranker
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "resolution": model.resolution,
        "trained_on": model.trained_on,
        "log_frequencies": listed(model.fragments.log_frequencies),
        "neighbours": listed(model.neighbours),
        **{name: listed(array) for name, array in vars(model.fragments.nodes.network).items()},
        "peak_ranks": listed(model.fragments.ranks.tables),
        "feature_names": model.feature_names,
        "rule_feature": rules.feature.tolist(),
        "rule_threshold": listed(rules.threshold, 7),
        "rule_weight": listed(rules.weight, 5),
    }
    lines = (f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in content.items())
    write_text(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def read_model(path: PathLike) -> DenovoModel:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a de novo model; `psmbench denovo-train` makes one")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this psmbench reads {FORMAT_VERSION}; train it again"
        )
    try:
        return _model_of(content)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is a damaged de novo model: {error}") from None


def _model_of(content: dict[str, Any]) -> DenovoModel:
    def array(name: str, *shape: int, dtype: type = np.float32) -> np.ndarray:
        values = np.array(content[name], dtype=np.float64)
        if values.shape != shape or not (np.abs(values) < 1e6).all():
            raise ValueError(f"'{name}' has the wrong shape or impossible values")
        return values.astype(dtype)

    units, rules, names = len(content["output"]), len(content["rule_weight"]), tuple(map(str, content["feature_names"]))
    layers = (array("hidden", INPUTS, units), array("hidden_bias", units), array("output", units))
    fragments = FragmentModel(
        NodeScorer(Network(*layers, array("output_bias", 1))),
        PeakRankModel(array("peak_ranks", TABLES, CELLS, MAIN_IONS)),
        array("log_frequencies", LETTERS).clip(-20, 0),
    )
    feature = array("rule_feature", rules, dtype=np.int64)
    if ((feature < 0) | (feature >= len(names))).any() or content["resolution"] not in ("high", "low"):
        raise ValueError("a rule's feature or the resolution is unknown")
    reranker = Stumps(feature, array("rule_threshold", rules, dtype=float), array("rule_weight", rules, dtype=float))
    neighbours = array("neighbours", LETTERS, LETTERS)
    return DenovoModel(content["resolution"], fragments, neighbours, reranker, names, dict(content["trained_on"]))
