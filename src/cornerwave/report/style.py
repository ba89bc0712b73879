"""The look that all figures share, and their way to a file."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable

import matplotlib.style
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PINK, INK = "#56b4e9", "#cc79a7", "#1a1a1a"

_SETTINGS = {
    "agg.path.chunksize": 10_000,  # a fading curve of a million points overflows the renderer in one piece
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e4e4e4",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "savefig.dpi": 140,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),  # map coordinates stay whole
}


def png(draw: Callable[[], Figure]) -> bytes:
    """Draw and render in our style, whatever the user's matplotlibrc says, and without a display."""
    image = io.BytesIO()
    with matplotlib.style.context(_SETTINGS, after_reset=True), warnings.catch_warnings():
        # Letters that the font lacks show as boxes, which says as much as a warning for each.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        draw().savefig(image, format="png")
    return image.getvalue()


def label(name: str) -> str:
    """A user's name on one line, short enough to leave room for the figure."""
    line = re.sub(r"\s+", " ", name)
    return line if len(line) <= 32 else line[:31] + "…"


def title(text: str) -> str:
    return textwrap.fill(text, 80)


def frequency_text(*hertz: float) -> str:
    """One frequency, or the range of several."""
    ends = sorted({min(hertz), max(hertz)})
    return " to ".join(f"{end / 1e9:g} GHz" if end >= 1e9 else f"{end / 1e6:g} MHz" for end in ends)
