"""The one style of all figures, and how a figure reaches a notebook."""

import io
import sys
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from PIL import Image

from pedlib._support.checks import positive
from pedlib.errors import InputError

#: Okabe and Ito's colours for colour-blind readers, with a red and a purple that look like their names.
#: Lines take them in this order.
COLOURS = {
    "blue": "#0072B2",
    "red": "#CC2229",
    "green": "#009E73",
    "orange": "#E69F00",
    "purple": "#9B4FB5",
    "sky": "#56B4E9",
    "grey": "#777777",
    "black": "#000000",
}
CAPTION = "application/vnd.pedlib.caption+json"  # marks an output as the caption of the figure before it
WIDTH = 7.2  # inches: at this resolution, about the width of the book's text
_DPI = 110
_STYLE: dict[Any, Any] = {
    "axes.facecolor": "white",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
}
_unshown: list[Figure] = []  # at most one: the figure that `show` takes


def subplots(
    nrows: int = 1, ncols: int = 1, *, figsize: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes in pedlib's style, like ``pyplot.subplots``.

    It neither loads pyplot nor changes Matplotlib's settings. Display the figure with :func:`show`,
    or write it with ``figure.savefig``.

    Args:
        nrows: Rows of axes.
        ncols: Columns of axes.
        figsize: Width and height in inches. The default is as wide as the book's text.
        **options: Passed on to ``Figure.subplots``, such as ``sharey=True``.

    Returns:
        The figure and its axes. Several axes come as an array.
    """
    figure, axes = styled_figure(nrows, ncols, figsize=figsize, **options)
    _unshown[:] = [figure]
    return figure, axes


def styled_figure(
    nrows: int = 1, ncols: int = 1, *, figsize: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """The same for pedlib's own use. It leaves the caller's figure as the one that :func:`show` takes."""
    with rc_context(_STYLE):
        size = figsize or (WIDTH, 0.6 + 2.6 * nrows)
        figure = Figure(figsize=size, dpi=_DPI, layout="constrained", facecolor="white")
        FigureCanvasAgg(figure)
        axes = figure.subplots(nrows, ncols, **options)
    for axis in figure.axes:
        axis.set_prop_cycle(color=list(COLOURS.values()))
    return figure, axes


def as_written(name: object) -> str:
    """The text that makes Matplotlib draw a name as it is. Every key, column and group goes through here."""
    text = str(name).encode(errors="backslashreplace").decode()  # a file's name need not be valid text
    if rcParams["text.parse_math"]:
        text = text.replace("$", r"\$")
    # A legend passes over a label that begins with an underscore.
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def drawable(label: str) -> str:
    """A caller's own title or label. Its mathematics is typeset if valid, and else drawn as written."""
    try:
        for line in str(label).encode().decode().split("\n"):
            if is_math_text(line):
                MathTextParser("path").parse(line)
    except (ValueError, RecursionError):
        return as_written(label)
    return label


def png(figure: Figure, dpi: float = _DPI) -> bytes:
    """The figure as a small PNG, on opaque white so that it is legible on any page.

    Args:
        figure: A Matplotlib figure.
        dpi: Pixels an inch.

    Returns:
        The bytes of the PNG file.
    """
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=positive("dpi", dpi), facecolor="white", transparent=False)
    return palette_png(Image.open(drawn))


def palette_png(image: Image.Image) -> bytes:
    """An image on white with a palette of 256 colours, which takes about a third of the bytes."""
    opaque = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    reduced = opaque.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    file = io.BytesIO()
    reduced.save(file, "PNG", optimize=True)
    return file.getvalue()


def show(alt: str, figure: Figure | None = None, *, caption: str = "", for_print: bool = False) -> None:
    """Display a figure in a notebook, and close it.

    Args:
        alt: What the figure shows, for readers who cannot see it. It is stored in the output's metadata,
            as ``metadata["image/png"]["alt"]``.
        figure: By default the latest from :func:`subplots`, or else pyplot's current figure.
        caption: What it shows and with which settings, in Markdown. It is displayed under the figure.
        for_print: Whether to store it at twice the resolution, as paper needs.
    """
    from IPython.display import display

    pyplot = sys.modules.get("matplotlib.pyplot")
    if figure is None and _unshown:
        figure = _unshown.pop()
    if figure is None and pyplot and pyplot.get_fignums():
        figure = pyplot.gcf()
    if figure is None:
        raise InputError("There is no figure to show. Make one with pedlib.plots.subplots() first.")
    data = {"image/png": png(figure, 2 * _DPI if for_print else _DPI), "text/plain": f"<Figure: {alt}>"}
    size = {"width": round(_DPI * figure.get_figwidth())} if for_print else {}
    display(data, metadata={"image/png": {"alt": alt, **size}}, raw=True)
    show_caption(caption)
    forget(figure)
    if pyplot:
        pyplot.close(figure)


def show_caption(caption: str) -> None:
    """Display a caption, if there is one."""
    from IPython.display import display

    if caption:
        display({"text/markdown": caption, "text/plain": caption, CAPTION: {}}, raw=True)


def forget(figure: Figure) -> None:
    """Keep :func:`show` from taking a figure that has served its purpose."""
    _unshown[:] = [other for other in _unshown if other is not figure]
