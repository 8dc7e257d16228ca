"""The model in the browser: it computes what the Python one does, and anyone can work its controls."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import pedlib
from pedlib import InputError, measures, plots
from pedlib.model import NAMES, PAPER_DT

in_a_browser = pytest.mark.published
STEP = """([people, floor, parameters, dt, steps]) => {
    const model = document.querySelector(".live").model;
    for (let k = 0; k < steps; k++) model.step(people, floor, parameters, dt);
    return [people.map((one) => [one.x, one.y, one.vx, one.vy]), model.laneOrder(people, floor)];
}"""


@pytest.fixture
def open_model(browser):
    """Open the model in an offline tab, which by default asks for reduced motion."""
    faults = []

    def open_tab(**options):
        page = browser.new_page(**{"offline": True, "reduced_motion": "reduce"} | options)
        page.on("pageerror", faults.append)
        page.on("request", faults.append)
        page.set_content(f'<meta name="viewport" content="width=device-width">{plots.live_model().html}')
        return page

    yield open_tab
    for context in browser.contexts:
        context.close()
    assert faults == []


def picture(page):
    return page.locator("canvas").evaluate("canvas => canvas.toDataURL()")


@in_a_browser
@pytest.mark.parametrize(
    ("scene", "domain"),
    [("corridor", pedlib.Corridor((0, 8), (0, 3))), ("crossing", pedlib.Crossing((0, 5), (0, 5)))],
)
def test_it_walks_as_the_python_simulator_does(open_model, scene, domain):
    crowd = pedlib.random_crowd(domain, 80, seed=1)
    parameters = pedlib.Parameters(lam=-0.3, A=4, R=18, a=1.7, r=0.4, d=0.45, tau=1.3)
    run = pedlib.simulate(crowd, parameters, 1, domain=domain)
    came_round = np.abs(np.diff(run.positions, axis=0)) > 1
    bounced = np.abs(np.diff(run.velocities, axis=0)) > 0.5
    assert came_round.any() and bounced.any()

    rows = np.hstack([crowd.positions, crowd.velocities, crowd.desired_velocities]).tolist()
    people = [dict(zip(("x", "y", "vx", "vy", "wx", "wy"), row, strict=True)) for row in rows]
    floor = {"scene": scene, "length": domain.x[1], "width": domain.y[1]}
    values = {name: getattr(parameters, name) for name in NAMES}
    states, order = open_model().evaluate(STEP, [people, floor, values, PAPER_DT, len(run.times) - 1])
    np.testing.assert_allclose(states, np.hstack([run.positions[-1], run.velocities[-1]]), rtol=0, atol=1e-9)
    assert order == pytest.approx(dict(measures.lanes(run).iloc[-1][["order", "chance"]]))


@in_a_browser
def test_with_reduced_motion_it_waits_for_play_and_otherwise_it_starts(open_model):
    calm, lively = open_model(), open_model(reduced_motion="no-preference")
    before = picture(calm)
    expect(lively.locator(".live-reading")).to_contain_text(re.compile("after [1-9]"), timeout=30_000)
    assert picture(calm) == before
    lively.close()
    calm.get_by_role("button", name="Play").press("Enter")
    expect(calm.locator(".live-reading")).to_contain_text(re.compile("after [1-9]"), timeout=30_000)


@in_a_browser
def test_each_slider_and_preset_reaches_the_model(open_model):
    page = open_model()

    def settings():
        return page.evaluate("document.querySelector('.live').model.settings")

    for name, highest in {"lam": 1, "d": 1, "R": 40, "A": 10, "people": 160}.items():
        page.locator(f"[name={name}]").press("End")
        assert settings()[name] == highest
    seen = set()
    for place in range(1, page.locator("option").count()):
        page.locator("select").select_option(index=place)
        seen.add(str(settings()))
        if "Figure 5" in page.locator("select").input_value():
            expect(page.locator(".live-rest")).to_contain_text(
                "a = 1 m and r = 0.1 m. The floor is 17 × 4 m."
            )
            assert (settings()["lam"], settings()["R"], settings()["people"]) == (0.07, 2, 80)
    assert len(seen) == place


@in_a_browser
def test_the_running_crowd_follows_the_sliders(open_model):
    page, now = open_model(), "document.querySelector('.live').model.now()"
    page.locator("[name=lam]").fill("-0.4")
    start = np.array([list(one.values()) for one in page.evaluate(now)["people"]])
    page.evaluate(f"""async () => {{
        const button = document.querySelector(".live-play");
        button.click();
        while (!{now}.steps) await new Promise(requestAnimationFrame);
        button.click();
    }}""")
    end, crowd = page.evaluate(now), pedlib.Crowd(*np.hsplit(start, 3))
    corridor = pedlib.Corridor((0, 20), (0, 6))
    run = pedlib.simulate(crowd, pedlib.Parameters(lam=-0.4), end["steps"] * PAPER_DT, domain=corridor)
    places = [(one["x"], one["y"]) for one in end["people"]]
    np.testing.assert_allclose(places, run.positions[-1], rtol=0, atol=1e-9)


@in_a_browser
def test_two_people_move_by_keyboard_mouse_and_touch(open_model):
    page = open_model(has_touch=True, is_mobile=True, viewport={"width": 360, "height": 740})
    page.get_by_role("button", name="Two people").tap()
    reading, blue = page.locator(".live-reading"), page.locator(".live-person").first
    expect(reading).to_contain_text(f"1.60 m apart, and push with {pedlib.Parameters().force(1.6):.2f}")
    expect(reading).to_contain_text("turned 45° anticlockwise")

    blue.press("ArrowLeft")
    expect(reading).to_contain_text("1.70 m apart")

    def middle():
        box = blue.locator(".live-body").bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    x, y = middle()
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 30, y)
    page.mouse.up()
    assert middle() == pytest.approx((x - 30, y), abs=1)

    finger = page.context.new_cdp_session(page)
    for kind, down in [("touchStart", 0), ("touchMove", 20), ("touchMove", 40)]:
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x - 30, "y": y + down}]})
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.evaluate("new Promise(requestAnimationFrame)")
    assert middle() == pytest.approx((x - 30, y + 40), abs=1)


@pytest.mark.parametrize(
    "options",
    [
        {"parameters": pedlib.Parameters(reference_size=84)},
        {"corridor": pedlib.Corridor(nearest_image=False)},
        {"corridor": pedlib.Crossing()},
    ],
)
def test_what_it_would_not_honour_is_refused(options):
    with pytest.raises(InputError, match="live model"):
        plots.live_model(**options)
