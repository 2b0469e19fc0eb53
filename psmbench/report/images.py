"""Figures as files."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO

import matplotlib
import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from psmbench.report.fonts import add_fallback_fonts, spelt_out
from psmbench.report.style import RC

IMAGE_FORMATS = ("png", "svg", "pdf")
_DPI = 300
_SVG_PATH = re.compile(rb'<path (?:id="\w+" )?d="[^"]*"')
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}  # so that equal results give equal files


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw and save figures inside this. The user's own matplotlib settings are set aside, and come back after."""
    with matplotlib.style.context(["default", RC]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from"
        )  # only an SVG is left with any, and it keeps the text
        yield


def image_bytes(figure: Figure, formats: Sequence[str] = IMAGE_FORMATS) -> dict[str, bytes]:
    """The figure in each format, laid out once."""
    images = {}
    lacking = add_fallback_fonts(figure)
    if lacking and (drawn := [kind for kind in formats if kind != "svg"]):  # an SVG's viewer brings its own fonts
        images = image_bytes(spelt_out(figure, lacking), drawn)
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine("none")
    for kind in (kind for kind in formats if kind not in images):
        buffer = BytesIO()
        if kind == "png":
            canvas.draw()
            # A palette holds all the colours of a line drawing, at a third of the size.
            pixels = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
            pixels.quantize(method=Image.Quantize.MAXCOVERAGE).save(buffer, "png", dpi=(_DPI, _DPI))
        else:
            figure.savefig(buffer, format=kind, metadata=_UNDATED[kind])
        images[kind] = _SVG_PATH.sub(_rounded, buffer.getvalue()) if kind == "svg" else buffer.getvalue()
    return images


def _rounded(path: re.Match[bytes]) -> bytes:
    """A hundredth of a point is finer than any press, and saves a third of the file."""
    return re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]).replace(b"\n", b"")
