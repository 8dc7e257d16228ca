import base64
import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from PIL import Image

from pedlib import InputError, plots


@pytest.fixture
def displayed(monkeypatch):
    outputs = []
    monkeypatch.setattr(
        "IPython.display.display", lambda data, metadata, raw: outputs.append((data, metadata))
    )
    return outputs


def test_show_displays_the_latest_figure_once_with_alt_text_on_opaque_white(displayed):
    plots.subplots(figsize=(1, 1))
    with matplotlib.rc_context({"savefig.transparent": True}):
        plots.subplots(figsize=(3, 2))
        plots.show("Empty axes.")
    ((data, metadata),) = displayed
    picture = Image.open(io.BytesIO(data["image/png"])).convert("RGBA")
    assert picture.width == 1.5 * picture.height
    assert picture.getpixel((0, 0)) == (255, 255, 255, 255)
    assert (data["text/plain"], metadata) == ("<Figure: Empty axes.>", {"image/png": {"alt": "Empty axes."}})
    with pytest.raises(InputError, match="no figure"):
        plots.show("Nothing.")


def test_drawing_neither_loads_pyplot_nor_changes_settings():
    code = """
import sys, matplotlib, pedlib
before = matplotlib.rcParams["axes.spines.top"]
figure, axis = pedlib.plots.subplots()
pedlib.plots.floor(axis, pedlib.Corridor())
pedlib.plots.png(figure)
assert matplotlib.rcParams["axes.spines.top"] == before != axis.spines["top"].get_visible()
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_animation_has_each_frame_in_the_style_colours(tmp_path):
    figure, axis = plots.subplots(figsize=(2, 2))
    colours = [plots.COLOURS[name] for name in ("blue", "red", "green")]
    animation = plots.animate(figure, axis.set_facecolor, colours, "Three colours.")
    animation.save(tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 3
        for frame, colour in enumerate(colours):
            film.seek(frame)
            middle = film.convert("RGB").getpixel((90, 70))
            np.testing.assert_allclose(np.array(middle) / 255, matplotlib.colors.to_rgb(colour))
    data, metadata = animation._repr_mimebundle_()
    assert base64.b64decode(data["image/gif"]) == animation.data
    assert metadata == {"image/gif": {"alt": "Three colours."}}


def test_an_animation_without_frames_is_refused():
    with pytest.raises(InputError, match="frames"):
        plots.animate(plots.subplots()[0], print, [], "Nothing.")
