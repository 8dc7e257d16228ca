"""How often each force law claims a gain on people who share a pace, but ignore each other.

Each of 40 series is nine one-way runs of `synthetic_strangers`, of which three are fitted and six tested,
with the defaults of `calibrate`. The pace differs by run, drifts in time and jitters by person. The second
row of each law shows what would be claimed without the baselines that copy, before placebos.
"""

from collections.abc import Iterator

import pedlib
from benchmarks.tools import Row, all_ran
from pedlib.laws.lookup import SHIPPED

SETS, FITTED_RUNS = 40, 3


def measure() -> Iterator[Row]:
    for law in SHIPPED:
        found = all_ran(pedlib.sweep(_on_strangers, {"law": [law]}, SETS))
        yield Row(f"`{law}`", "said to beat the baselines", found["beats"].sum(), at_most=SETS / 10)
        yield Row("", "clearly better than the tuned baseline", found["beats tuned"].sum())
        yield Row("", "highest gain over the best baseline, in %", 100 * found["gain"].max())


def _on_strangers(law: str, seed: int) -> dict[str, float]:
    # The first seeds served to try the baselines out.
    runs = pedlib.synthetic_strangers(seed=1000 + seed)
    # The check on bodies would stop every claim on strangers, and then these rows could not fail.
    fitted, tested = runs[:FITTED_RUNS], runs[FITTED_RUNS:]
    fit = pedlib.calibrate(fitted, test=tested, law=law, threads=1, progress=False, check_bodies=False)
    over_tuned = pedlib.Comparison({law: fit}).ratio(law)
    assert fit.gain and over_tuned
    return {"beats": fit.beats_baselines, "beats tuned": over_tuned["high"] < 1, "gain": fit.gain["value"]}
