"""The page that `pedlib simulate` writes, in headless Chromium."""

import pytest
from playwright.sync_api import expect
from shapely import box

import pedlib
from pedlib.report import plan

DOOR = box(0, 0, 6, 6) | box(6, 2.5, 6.5, 3.5) | box(6.5, 0, 12, 6)
SCENES = {
    "door": (DOOR, [box(11.5, 0, 12, 6)], {"people": 60, "start": box(0, 0, 5, 6), "seeds": 3}),
    "one person": (DOOR, [box(11.5, 0, 12, 6)], {"people": [(1, 1)]}),
    "in the exit": (DOOR, [box(11.5, 0, 12, 6)], {"people": [(11.7, 1)]}),
    "cut short": (DOOR, [box(11.5, 0, 12, 6)], {"people": 60, "start": box(0, 0, 5, 6), "time_limit": 9}),
    "passage": (box(0, 0, 2, 150), [box(0, 0, 2, 1), box(0, 149, 2, 150)], {"people": 40}),
}
# Pixels in the colours of those who walk and those who wait.
PEOPLE_SHOWN = """() => {
    const film = document.getElementById("film");
    const { data } = film.getContext("2d").getImageData(0, 0, film.width, film.height);
    const colours = SPEED_COLOURS.map((colour) => parseInt(colour.slice(1), 16));
    let count = 0;
    for (let k = 0; k < data.length; k += 4) {
        count += colours.includes((data[k] << 16) + (data[k + 1] << 8) + data[k + 2]);
    }
    return count;
}"""


def run_of(scene):
    floor, exits, options = SCENES[scene]
    return pedlib.evacuate(pedlib.Room(floor, exits), **options)


@pytest.mark.published
@pytest.mark.parametrize("scene", SCENES)
def test_the_page_plays_on_a_phone_without_a_network(browser, scene, tmp_path):
    run = run_of(scene)
    address = pedlib.write_evacuation(run, tmp_path).as_uri()
    page = browser.new_page(viewport={"width": 360, "height": 740}, reduced_motion="reduce")
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url == address or faults.append(request.url))
    page.goto(address)

    expect(page.locator(".headline")).to_have_text(run.headline)
    expect(page.locator("body")).to_contain_text("no proof of a building's safety")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if run.time_to_empty != 0:
        assert page.evaluate(PEOPLE_SHOWN)
        page.get_by_role("button", name="Play").click()
        expect(page.locator("#clock")).not_to_have_text(f"0.0 s: 0 of {run.people} have left")
    page.get_by_role("slider").press("End")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    expect(page.locator("#clock")).to_contain_text(f": {run.people - len(run.still_inside)} of {run.people} ")
    assert bool(page.evaluate(PEOPLE_SHOWN)) == bool(run.still_inside)
    assert faults == []
    page.close()


def test_the_map_shows_the_density_of_a_narrow_passage():
    floor = box(100, 50, 106, 50.6)
    places = [(100.3 + 0.6 * i, 50.3) for i in range(10)]
    table = pedlib.Trajectories.from_rows(range(10), [0] * 10, places, fps=12)
    density = plan.peak_density(table, floor)
    assert density["highest"] == pytest.approx(10 / floor.area, rel=0.2)  # half of it, if walls were floor
