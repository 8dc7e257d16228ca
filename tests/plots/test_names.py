"""A name is drawn as it is written, and a caller's own mathematics is still typeset."""

import pandas as pd
import pytest
from matplotlib.backends.backend_agg import RendererAgg

import pedlib
from pedlib import plots
from pedlib._support.files import shipped_root

NO_MATHEMATICS = "run_$1_$2"
NAMES = [NO_MATHEMATICS, "from $5 to $6", r"a\$b", "_first"]


@pytest.fixture
def drawn(monkeypatch):
    """Each text that reaches the canvas, and whether it is typeset as mathematics."""
    texts = {}

    def note(self, gc, x, y, s, prop, angle, ismath=False, mtext=None):
        texts[s.lstrip("\N{ZERO WIDTH SPACE}")] = bool(ismath)

    monkeypatch.setattr(RendererAgg, "draw_text", note)
    return texts


@pytest.fixture(scope="module")
def fit():
    return pedlib.Fit.load(shipped_root() / "tests/reference/fit_format_5.json")


@pytest.fixture(scope="module")
def run():
    corridor = pedlib.Corridor()
    crowd = pedlib.random_crowd(corridor, 10)
    return pedlib.simulate(crowd, pedlib.Parameters(), 1, domain=corridor, store_every=80)


@pytest.mark.parametrize("plot", ["gains", "estimates", "crowd_speeds"])
def test_the_names_of_fits(drawn, fit, plot):
    fits = dict.fromkeys(NAMES, fit)
    figure, axis = plots.subplots()
    where = [axis] * len(fit.intervals) if plot == "estimates" else axis
    getattr(plots, plot)(where, pedlib.Comparison(fits) if plot == "crowd_speeds" else fits)
    plots.png(figure)
    assert [drawn.get(name) for name in NAMES] == [False] * len(NAMES)


def test_the_names_of_predictions(drawn, run):
    plots.side_by_side(dict.fromkeys(NAMES, run), run)
    assert [drawn.get(name) for name in NAMES] == [False] * len(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_the_names_of_columns_and_their_values(drawn, name):
    x, y, by, tick, group = (f"{name} {part}" for part in ("x", "y", "by", "tick", "group"))
    figure, axis = plots.subplots()
    plots.means(axis, pd.DataFrame({x: tick, y: [1.0, 2.0], by: group}), x, y, by)
    axis.legend()
    plots.png(figure)
    assert [drawn.get(text) for text in (x, y, tick, group)] == [False] * 4


def test_a_name_that_is_not_valid_text(drawn, fit):
    figure, axis = plots.subplots()
    plots.gains(axis, {"caf\udce9": fit})
    plots.png(figure)
    assert r"caf\udce9" in drawn


def test_a_title_or_label_is_typeset_only_if_it_is_valid_mathematics(drawn, run):
    figure = plots.panels([run, run], [r"$\lambda$", NO_MATHEMATICS])
    diagram = pedlib.measures.fundamental_diagram(run.trajectories())
    for label in ("$v_0$", NO_MATHEMATICS):
        plots.speed_density(figure.axes[0], diagram, label, least=1)
    figure.axes[0].legend()
    plots.png(figure)
    assert drawn[r"(a) $\lambda$"] and drawn["$v_0$"]
    assert not drawn[f"(b) {NO_MATHEMATICS}"] and not drawn[NO_MATHEMATICS]


def test_the_report_of_a_comparison(drawn, tmp_path):
    recording = pedlib.synthetic_counterflow(duration=12)
    fit = pedlib.calibrate(recording, windows=(0.5,), max_iterations=1, intervals=False, progress=False)
    page = pedlib.write_report(pedlib.Comparison({NO_MATHEMATICS: fit}), recording, tmp_path)
    assert NO_MATHEMATICS in page.read_text(encoding="utf-8") and drawn[NO_MATHEMATICS] is False
