"""A fit's parts have named fields and are still dictionaries, and its warnings have codes."""

import copy
import dataclasses
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

import pedlib
from pedlib._support.files import shipped_root
from pedlib.fits.display import value_and_interval
from pedlib.validation.baselines import LABELS, ByPredictor


@pytest.fixture(scope="module")
def fit():
    return pedlib.Fit.load(Path(__file__).parents[1] / "reference" / "fit_format_4.json")


def test_a_field_is_an_attribute_and_a_key(fit):
    assert fit.gain.on_placebos == fit.gain["on_placebos"]
    assert fit.crowd.fitted.speed_by_density.speed is fit.crowd["fitted"]["speed_by_density"]["speed"]
    assert fit.by_recording[1].held_out_error.blend == fit.by_recording[1]["held_out_error"]["blend"]
    assert [run.role for run in fit.series] == ["fit", "fit", "test", "test"]
    assert fit.intervals["reach"] == (fit.intervals["reach"].low, fit.intervals["reach"].high)
    with pytest.raises(AttributeError):
        _ = fit.gain.misspelt


def test_what_worked_on_a_dictionary_still_does(fit):
    plain = json.loads(json.dumps(fit.gain))
    assert isinstance(fit.gain, dict) and fit.gain == plain and repr(fit.gain) == repr(plain)
    assert list(pd.DataFrame(fit.series)["people"]) == [run.people for run in fit.series]
    assert dataclasses.asdict(fit)["protocol"] == fit.protocol
    renamed = dataclasses.replace(fit, data=fit.data | {"name": "mine"}, warnings=["Mine."])
    assert renamed.data.name == "mine" and "Warning: Mine." in str(renamed)
    assert json.loads(renamed.to_json())["warning_codes"] == ["unknown"]


def test_plain_values_can_be_put_in_and_taken_out(fit):
    assert list(pd.DataFrame.from_dict(fit.intervals, orient="index")) == [0, 1]
    parts = {name: getattr(fit, name) for name in ("gain", "crowd", "series", "intervals", "warnings")}
    assert yaml.safe_load(yaml.safe_dump(parts)) == json.loads(json.dumps(parts))
    assert yaml.dump(fit.gain) == yaml.dump(dict(fit.gain))
    mine = copy.deepcopy(fit)
    mine.warnings.append("Mine.")
    mine.crowd["fitted"] = json.loads(json.dumps(fit.crowd.fitted))
    assert mine.crowd_table().equals(fit.crowd_table())
    assert json.loads(mine.to_json())["warning_codes"][-1] == "unknown"
    assert pedlib.Comparison({"a": mine, "b": fit}).warnings[-1] == "a: Mine."


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_a_copy_keeps_its_types_and_codes(fit, copied):
    again = copied(fit)
    assert again == fit and again.gain.verdict == fit.gain.verdict
    assert [warning.code for warning in again.warnings] == ["few_runs", "few_runs"]


def test_a_warning_is_a_string_in_python_and_in_json(fit):
    assert all(isinstance(warning, str) for warning in fit.warnings)
    assert json.loads(fit.to_json())["warnings"] == fit.warnings
    comparison = pedlib.Comparison({"a": fit, "b": dataclasses.replace(fit, warnings=fit.warnings[:1])})
    assert comparison.warnings == [fit.warnings[0], f"a: {fit.warnings[1]}"]
    assert json.loads(comparison.to_json())["warning_codes"] == ["few_runs", "few_runs"]


def test_the_manual_lists_the_code_of_every_warning():
    package = shipped_root() / "pedlib"
    source = (package / "fits" / "caveats.py").read_text() + (
        package / "calibration" / "rooms.py"
    ).read_text()
    manual = (shipped_root() / "book" / "calibrating.md").read_text()
    table = manual[manual.index("| Code |") :].partition("\n\n")[0]
    assert set(re.findall(r'(?:Caveat\(\s*|code=)"(\w+)"', source)) == set(re.findall(r"`(\w+_\w+)`", table))


def test_every_baseline_has_a_field_and_is_fitted(fit):
    assert set(LABELS) == set(ByPredictor.__annotations__) == set(fit.held_out_error)


@pytest.mark.parametrize(
    ("value", "interval", "shown"),
    [
        (14.4214, (12.8, 15.75), ("14.421", "12.800 to 15.750")),
        (0.0004, (0.0, 0.000412), ("0.000400", "0.000 to 0.000412")),
        (-0.04236, (), ("-0.0424", "")),
        (0.00123, (-0.0, 1.2), ("0.00123", "0.000 to 1.200")),
        (2e-9, (1e-9, 3e-9), ("2.00e-09", "1.00e-09 to 3.00e-09")),
    ],
)
def test_a_small_value_keeps_its_digits(value, interval, shown):
    assert value_and_interval(value, interval) == shown


def test_a_fit_with_a_small_parameter_prints_it(fit):
    small = dataclasses.replace(
        fit,
        parameters=fit.parameters.replace(strength=0.0004),
        intervals=fit.intervals | {"strength": (0.0003, 0.0005)},
        protocol=fit.protocol | {"strengths_on_placebo": {"strength": 0.00002}},
    )
    assert re.search(r"strength +0.000400 +0.000300 to 0.000500 .*a placebo earns 2.0e-05", str(small))
