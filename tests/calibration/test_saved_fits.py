"""The promise that a saved fit opens, whole, in every later release.

After raising FORMAT_VERSION, save a fit in the new format:

    PYTHONPATH=tests python tests/calibration/test_saved_fits.py
"""

import json
from pathlib import Path

import pytest
from crowds import door, queue

import pedlib
from pedlib.fits.storage import FORMAT_VERSION

REFERENCE = Path(__file__).parents[1] / "reference"
SAVED = sorted(REFERENCE.glob("fit_*.json"))
NAME = "synthetic_counterflow.txt"


def series():
    return [pedlib.as_tracked(pedlib.synthetic_counterflow(duration=12, seed=seed)) for seed in range(4)]


def fit_with_every_part():
    room = door()
    runs = [queue(seed=seed) for seed in range(3)]
    floor = {"walls": room.area, "exits": room.exits}
    options = {"law": "crowding", "free": ["hold"], "windows": (1, 2), "dt": 0.04, "max_iterations": 2}
    return pedlib.calibrate(runs[:1], test=runs[1:], **floor, **options)


def keys(stored, path=""):
    """Every key of a JSON value, with the way to it."""
    if isinstance(stored, list):
        return {key for item in stored for key in keys(item, f"{path}[]")}
    if isinstance(stored, dict):
        return {
            key for name, item in stored.items() for key in {f"{path}.{name}", *keys(item, f"{path}.{name}")}
        }
    return set()


def test_there_is_a_file_of_every_format_and_release():
    formats = {f"fit_format_{version}" for version in range(1, FORMAT_VERSION + 1)}
    assert {path.stem for path in SAVED} >= formats | {"fit_release_95f0c8f", "fit_release_0b96a0d"}


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_all_that_a_file_holds_is_kept_when_it_is_opened_and_saved_again(path, tmp_path):
    fit = pedlib.Fit.load(path)
    fit.save(tmp_path / "again.json")
    again, original = (json.loads(each.read_text()) for each in (tmp_path / "again.json", path))
    version = original.pop("format_version")
    assert {key: again[key] for key in original} == original
    assert again["format_version"] == (2 if version <= 2 else FORMAT_VERSION)
    assert pedlib.Fit.load(tmp_path / "again.json") == fit
    assert [warning.code for warning in fit.warnings] == original.get(
        "warning_codes", ["unknown"] * len(fit.warnings)
    )


@pytest.mark.parametrize("release", ["95f0c8f", "0b96a0d"])
def test_a_released_fit_still_predicts_what_it_did_and_gets_a_report(release, tmp_path):
    fit = pedlib.Fit.load(REFERENCE / f"fit_release_{release}.json")
    tested = series()[2:] if fit.series else [pedlib.load_recording(NAME)]
    for recording, result in zip(tested, fit.by_recording, strict=True):
        predicted, recorded = pedlib.predict(fit, recording, window=2)
        error = (((predicted.position - recorded.position) ** 2).sum(axis=1) ** 0.5).mean()
        assert error == pytest.approx(result.held_out_error.fitted)
    assert "data:image/gif" in pedlib.write_report(fit, tested, tmp_path).read_text("utf-8")


def test_what_is_stored_changes_only_with_the_format_version():
    """If this fails, raise FORMAT_VERSION."""
    stored = json.loads(fit_with_every_part().to_json())
    assert keys(stored) == keys(json.loads((REFERENCE / f"fit_format_{FORMAT_VERSION}.json").read_text()))


def test_a_fit_of_format_2_or_1_does_not_pass_for_one_of_today():
    second = pedlib.Fit.load(REFERENCE / "fit_format_2.json")
    assert second.beats_baselines and second.gain.placebos is None and "placebos" not in second.gain
    assert "None of them copies starting speeds, so calibrate again" in second.headline
    assert set(second.crowd_table().loc["the same by chance (%)"]) == {"unavailable"}
    with pytest.raises(pedlib.InputError, match="without error_by_sample"):
        pedlib.Comparison({"old": second})
    first = pedlib.Fit.load(REFERENCE / "fit_format_1.json")
    assert not first.beats_baselines and "Calibrate again" in str(first)


@pytest.mark.parametrize(
    ("version", "damage", "message"),
    [
        (1, lambda text: text[:500], "Cannot read a fit"),
        (1, lambda text: "[" * 100_000 + "]" * 100_000, "Cannot read a fit"),
        (4, lambda text: text.replace('"few_runs"', "[" * 500 + "]" * 500), "nested more than 100"),
        (1, lambda text: text.replace('"walls": []', '"walls": [[' + "9" * 400 + ", 0, 0, 0]]"), "damaged"),
        (1, lambda text: "[]", "no format_version"),
        (1, lambda text: text.replace('"format_version": 1', '"format_version": 99'), "Upgrade pedlib"),
        (1, lambda text: text.replace('"tau"', '"tua"', 1), "damaged"),
        (1, lambda text: text.replace('"no_interaction"', '"other"'), "damaged"),
        (4, lambda text: text.replace('"few_runs",', ""), "damaged"),
        (4, lambda text: text.replace('"windows"', '"other"'), "damaged"),
        (4, lambda text: text.replace('"role"', '"other"'), "damaged"),
    ],
)
def test_damaged_fit_is_refused(version, damage, message, tmp_path):
    (tmp_path / "fit.json").write_text(damage((REFERENCE / f"fit_format_{version}.json").read_text()))
    with pytest.raises(pedlib.InputError, match=message):
        pedlib.Fit.load(tmp_path / "fit.json")


if __name__ == "__main__":
    with (REFERENCE / f"fit_format_{FORMAT_VERSION}.json").open("x") as new_file:
        new_file.write(fit_with_every_part().to_json() + "\n")
