"""The paper's claims and published numbers, read from `data/paper.toml`."""

import tomllib

from pedlib.files import shipped_root

_PUBLISHED = tomllib.loads((shipped_root() / "data" / "paper.toml").read_text(encoding="utf-8"))

#: The ten claims, by number.
CLAIMS: dict[int, str] = dict(enumerate(_PUBLISHED["claims"], start=1))
#: Where the descent starts, as arguments of :class:`pedlib.Parameters`.
START: dict[str, float] = _PUBLISHED["start"] | _PUBLISHED["fixed"]
#: Where it ends in the "corridor" and at the "crossing", as arguments of :class:`pedlib.Parameters`.
FITTED: dict[str, dict[str, float]] = {scene: START | fit for scene, fit in _PUBLISHED["fitted"].items()}
#: The cost at the first and the last iteration, by scene.
COST: dict[str, list[float]] = _PUBLISHED["cost"]
