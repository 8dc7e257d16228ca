import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import pedlib
from pedlib import InputError, plots

CORRIDOR = pedlib.Corridor()


def run(d, lam, domain=CORRIDOR):
    parameters = pedlib.Parameters(d=d, lam=lam)
    return pedlib.simulate(pedlib.random_crowd(domain, 10), parameters, 3, domain=domain, store_every=160)


def test_the_page_holds_each_run_at_its_sliders_place_and_needs_no_other_host():
    runs = {(d, lam): run(d, lam) for lam in (0.5, -0.5, 0) for d in (0.6, 0.4)}
    html = plots.explore(list(runs.values())).html
    data = json.loads(re.search(r"const data = (.*);", html)[1])
    levels = np.frombuffer(base64.b64decode(data["positions"]), np.uint8).reshape(2, 3, 4, 10, 2)
    for (d, lam), each in runs.items():
        stored = levels[data["sizes"].index(d), data["lams"].index(lam)] / 255 * (20, 6) + (-10, 0)
        np.testing.assert_allclose(stored, each.positions, atol=0.04)
    assert html.count('type="range"') == 3
    assert not re.search(r"https?:|src=|href=", html)


@pytest.mark.parametrize("settings", [[], [(0.4, 0), (0.5, 0.1)], [(0.4, 0), (0.4, 0)]])
def test_a_grid_with_gaps_or_doubles_is_refused(settings):
    with pytest.raises(InputError, match="each combination"):
        plots.explore([run(*setting) for setting in settings])


def test_runs_in_different_corridors_are_refused():
    with pytest.raises(InputError, match="one Corridor"):
        plots.explore([run(0.4, 0), run(0.5, 0, pedlib.Corridor(y=(0, 4)))])


def test_the_explorer_takes_any_law_with_its_two_parameters_and_names_them_otherwise():
    corridor = pedlib.Corridor()
    run = pedlib.simulate(pedlib.random_crowd(corridor, 4), pedlib.Parameters(), 1, domain=corridor)
    written = replace(run, parameters=pedlib.laws.turarov_totzeck())
    assert pedlib.plots.explore(iter([written])).html == pedlib.plots.explore([run]).html
    with pytest.raises(pedlib.InputError, match="d and lam"):
        pedlib.plots.explore([replace(run, parameters=pedlib.laws.social_force())])
