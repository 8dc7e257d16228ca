"""Turn a figure that changes into a small GIF."""

import base64
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from pedlib._support.checks import positive
from pedlib._support.files import PathLike, atomic
from pedlib.errors import InputError
from pedlib.plots.style import COLOURS, forget, show_caption

Frame = TypeVar("Frame")


@dataclass(frozen=True)
class Animation:
    """A GIF that displays itself in a notebook.

    Attributes:
        data: The bytes of the GIF file.
        alt: What it shows, for readers who cannot see it.
    """

    data: bytes = field(repr=False)
    alt: str

    def save(self, path: PathLike) -> None:
        """Write the GIF to a file.

        Args:
            path: Where to write it. A file that is there is replaced.
        """
        with atomic(path) as scratch:
            scratch.write_bytes(self.data)

    def show(self, caption: str = "") -> None:
        """Display it in a notebook.

        Args:
            caption: The settings and what to see, in Markdown. It is displayed under the animation.
        """
        from IPython.display import display

        display(self)
        show_caption(caption)

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, Any]]:
        data = {"image/gif": base64.b64encode(self.data).decode(), "text/plain": f"<Animation: {self.alt}>"}
        return data, {"image/gif": {"alt": self.alt}}


def animate(
    figure: Figure,
    draw: Callable[[Frame], object],
    frames: Iterable[Frame],
    alt: str,
    *,
    fps: float = 10,
    dpi: float = 80,
) -> Animation:
    """Film a figure. Every colour becomes the nearest of ``COLOURS``, their tints and grey.

    Args:
        figure: The figure. Its layout is fixed after the first frame.
        draw: Called with each of `frames` in turn. It changes the figure to show that frame.
        frames: What to call `draw` with, such as ``range(50)``.
        alt: What the animation shows, for readers who cannot see it.
        fps: Frames a second. The last frame is held for a second more.
        dpi: Pixels an inch.

    Returns:
        An :class:`Animation`, to display or to save.
    """
    pause = round(1000 / positive("fps", fps))
    figure.set(dpi=positive("dpi", dpi), facecolor="white")
    canvas = FigureCanvasAgg(figure)
    pictures = []
    for frame in frames:
        draw(frame)
        canvas.draw()
        figure.set_layout_engine("none")
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    forget(figure)
    if not pictures:
        raise InputError("frames is empty. An animation needs at least one frame.")

    # With one small palette and no dithering, what stands still costs nothing after the first frame.
    palette = _palette()
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    file = io.BytesIO()
    pauses = [pause] * len(rest) + [pause + 1000]
    # Pillow's optimiser makes unchanged pixels transparent, which gives a moving shape two outlines.
    first.save(file, "GIF", save_all=True, append_images=rest, duration=pauses, loop=0, optimize=False)
    return Animation(file.getvalue(), alt)


def _palette() -> Image.Image:
    """The style's colours, a tint of each for soft edges and faint marks, and greys."""
    colours = to_rgba_array(list(COLOURS.values()))[:, :3]
    greys = np.repeat([[1], [0.87], [0.25]], 3, axis=1)
    tints = 0.6 + 0.4 * colours
    levels = (255 * np.vstack([greys, colours, tints])).round().astype(np.uint8)
    palette = Image.new("P", (1, 1))
    palette.putpalette(levels.tobytes())
    return palette
