"""The anticipating law on the unseen runs of a series: against its targets, and without its following."""

from collections.abc import Iterator
from typing import Any

import pedlib
from benchmarks.tools import Row
from pedlib.compendium.sources import find_chapter
from pedlib.files import shipped_root


def measure() -> Iterator[Row]:
    chapter = find_chapter(shipped_root(), "force_laws").values
    to_fit, to_test = (
        [pedlib.load_recording(name) for name in chapter[use]] for use in ("fit_on", "test_on")
    )
    law = pedlib.laws.anticipating

    def figures(**options: Any) -> tuple[str, float, float]:
        fit = pedlib.calibrate(to_fit, test=to_test, law=law, progress=False, **options)
        ratio = pedlib.Comparison({"fit": fit}).ratio("fit")
        assert ratio and fit.crowd and fit.gain
        error = "error ÷ that of the tuned baseline ({low:.2f} to {high:.2f}; verdict: {verdict})"
        overlaps = fit.crowd["fitted"]["too_close"] / fit.crowd["recorded"]["too_close"]
        return error.format(**ratio, verdict=fit.gain["verdict"]), ratio["value"], overlaps

    words, ratio, overlaps = figures()
    yield Row("With the defaults of `calibrate`", words, ratio, at_most=0.9)
    yield Row("", "the same, against our goal", ratio, at_most=0.75)
    yield Row("", "overlaps ÷ those recorded", overlaps, at_most=2)

    quick = {name: chapter[name] for name in ("windows", "dt", "max_iterations")}
    free = [name for name in law.declared if name not in ("follow", "reach")]
    words, ratio, overlaps = figures(start={"follow": 0}, free=free, **quick)
    yield Row("Without following, and with the chapter's settings", words, ratio)
    yield Row("", "overlaps ÷ those recorded", overlaps)
