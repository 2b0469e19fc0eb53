import json

import pytest

from psmbench.denovo.model import DEFAULT_MODELS, default_model, read_model, write_model
from psmbench.denovo.sequencer import Sequencer
from psmbench.denovo.settings import DenovoSettings
from psmbench.support.errors import InputError
from tests.helpers.fragment_spectra import ladder


@pytest.mark.parametrize("resolution", ["high", "low"])
def test_a_shipped_model_is_small_and_is_written_as_it_was_read(tmp_path, resolution):
    write_model(default_model(resolution), tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_bytes() == (DEFAULT_MODELS / f"{resolution}.json").read_bytes()
    assert (tmp_path / "copy.json").stat().st_size < 300_000
    assert "denovo" not in default_model(resolution).trained_on


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a de novo model"),
        ({"format_version": 99}, "version 99"),
        ({"hidden": [[1.0]]}, "'hidden' has the wrong shape"),
        ({"output_bias": [float("nan")]}, "impossible values"),
        ({"feature_names": []}, "damaged"),
        ({"neighbours": "text"}, "damaged"),
        ({"output": None}, "damaged"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    (tmp_path / "model.json").write_text(json.dumps(json.loads((DEFAULT_MODELS / "high.json").read_text()) | change))
    with pytest.raises(InputError, match=message):
        read_model(tmp_path / "model.json")


def test_a_model_is_refused_for_spectra_of_the_other_resolution():
    with pytest.raises(InputError, match="low-resolution"):
        Sequencer(ladder("SAMPLEK"), DenovoSettings(fragment_tolerance="0.02Da"), default_model("low"))
