"""Turn what a recording holds into one self-contained page. The report of a fit opens with its picture."""

import base64
from pathlib import Path
from typing import NamedTuple

from pedlib import plots
from pedlib._support.files import PathLike
from pedlib._support.geometry import Shape
from pedlib.measures.summary import Summary
from pedlib.report.templates import environment, write_page
from pedlib.scene import Obstacles
from pedlib.trajectories import Trajectories


class Overview(NamedTuple):
    """What `overview.html` shows of one recording."""

    name: str
    picture: str  # a PNG, in base 64
    has_fixed_agents: bool


def write_inspection(
    summary: Summary, recording: Trajectories, folder: PathLike, walls: Shape | Obstacles | None = None
) -> Path:
    """Write `inspect.html` to a folder: the warnings, a picture of the recording, and its facts.

    Args:
        summary: The result of :func:`pedlib.summarise`.
        recording: What it summarises.
        folder: Where to write.
        walls: Walls to draw besides the recording's own floor and exits, in metres.

    Returns:
        The path of the page.
    """
    template = environment().get_template("inspection.html")
    page = template.render(summary=summary, overviews=[draw_overview(recording, walls)])
    return write_page(page, Path(folder).expanduser() / "inspect.html")


def draw_overview(recording: Trajectories, walls: Shape | Obstacles | None) -> Overview:
    picture = base64.b64encode(plots.png(plots.overview(recording, walls))).decode()
    return Overview(recording.source.name, picture, isinstance(walls, Obstacles))
