"""Turn an evacuation into one self-contained page, and store it with the trajectories.

The page is drawn without Matplotlib, whose import alone would take longer than most runs.
"""

from contextlib import suppress
from pathlib import Path

from pedlib._support.files import PathLike
from pedlib.errors import InputError
from pedlib.outcomes import wording
from pedlib.outcomes.evacuation import Evacuation
from pedlib.recordings.writer import write_trajectories
from pedlib.report import charts, plan
from pedlib.report.templates import environment, write_page


def write_evacuation(run: Evacuation, folder: PathLike) -> Path:
    """Write `trajectories.txt` and then `report.html` to a folder.

    The text file is in metres, and opens in PedPy and pedlib. The page is one file that needs no network.
    An earlier page is removed first, as it would no longer describe the file beside it.

    Args:
        run: The result of :func:`pedlib.evacuate`. Of several seeds, the first is written and shown moving.
        folder: Where to write.

    Returns:
        The path of the page.
    """
    if not isinstance(run, Evacuation):
        raise InputError(f"run must be the result of pedlib.evacuate, not {type(run).__name__}.")
    target = Path(folder).expanduser() / "report.html"
    with suppress(OSError):  # writing will say what is wrong
        target.unlink()
    write_trajectories(run, target.with_name("trajectories.txt"))
    return write_page(render(run), target)


def render(run: Evacuation) -> str:
    templates = environment()
    templates.filters |= {"seconds": wording.seconds, "people": wording.people}
    return templates.get_template("evacuation.html").render(
        run=run,
        plan=plan.describe(run),
        leaving=charts.leaving(run),
        flow=charts.flow(run),
        scenes=wording.scenes(run.fit),
        settings=wording.settings_note(run.fit, run.speed, run.dt, run.trials),
        no_proof=wording.NO_PROOF,
        left_out=wording.LEFT_OUT,
    )
