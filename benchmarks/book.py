"""The time of `pedlib book` after a fresh install, beside that of the first release."""

import json
from collections.abc import Iterator

from benchmarks.installs import Install, release_and_present
from benchmarks.tools import Row


def measure() -> Iterator[Row]:
    with release_and_present() as installs:
        (now, new), (before, old) = map(_build, reversed(installs))  # ours first, to meet any cold cache
    yield Row(f"The release's book, {len(old)} notebooks", "minutes", before / 60)
    yield Row(f"Today's book, {len(new)} notebooks", "minutes", now / 60)
    yield Row("", "time ÷ the release's", now / before, at_most=1)
    added = sum(spent for name, spent in new.items() if name not in old)
    yield Row(
        "The chapters that the release lacks",
        "share of the notebooks' time, in %",
        100 * added / sum(new.values()),
    )
    for name in sorted(new, key=new.__getitem__, reverse=True)[:3]:
        yield Row(f"`{name}`", "share of the notebooks' time, in %", 100 * new[name] / sum(new.values()))


def _build(install: Install) -> tuple[float, dict[str, float]]:
    """The seconds of the whole build, and of each notebook."""
    spent, _ = install.run("pedlib", "book", "--strict", "--out", "book")
    records = (install.folder / "book").rglob("last_runs/default/*.json")
    return spent, {path.stem: json.loads(path.read_bytes())["seconds"] for path in records}
