"""Names in scripts that the figures' font lacks, such as Chinese or Thai."""

import logging
from collections.abc import Iterator
from copy import deepcopy
from functools import cache, partial

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import Formatter, FuncFormatter

from psmbench.report.style import RC

logger = logging.getLogger(__name__)


def add_fallback_fonts(figure: Figure) -> set[str]:
    """Give each text the installed fonts that it needs. Returns the characters that none of them has."""
    own, lacking = font_manager.get_font(font_manager.findfont(RC["font.family"][0])), set()
    for text in figure.findobj(Text):
        foreign = [each for each in text.get_text() if not each.isascii() and not own.get_char_index(ord(each))]
        families = {each: _family_with(each) for each in foreign}
        lacking |= {each for each, family in families.items() if family is None}
        if found := [family for family in families.values() if family]:
            text.set_fontfamily(list(dict.fromkeys([own.family_name, *found, *text.get_fontfamily()])))
    return lacking


def spelt_out(figure: Figure, characters: set[str]) -> Figure:
    """A copy that has each character's code in its place, since two names drawn as boxes look alike."""
    _warn_once()
    codes, copy = {ord(each): f"[U+{ord(each):04X}]" for each in characters}, deepcopy(figure)
    for text in copy.findobj(Text):
        text.set_text(text.get_text().translate(codes))
    for scale in (scale for axis in copy.axes for scale in (axis.xaxis, axis.yaxis)):
        scale.set_major_formatter(FuncFormatter(partial(_spelt_tick, scale.get_major_formatter(), codes)))
    return copy


def _spelt_tick(formatter: Formatter, codes: dict[int, str], value: float, position: int) -> str:
    return formatter(value, position).translate(codes)


@cache
def _warn_once() -> None:
    logger.warning(
        "no installed font has every character of the names, so PDF and PNG figures show codes such as [U+4E2D]. "
        "Install one, such as Noto Sans for that script, and run `psmbench report --force`; or choose another --name"
    )


@cache
def _family_with(character: str) -> str | None:
    for path, font in _installed():
        if font.get_char_index(ord(character)):
            if not any(entry.fname == path for entry in font_manager.fontManager.ttflist):
                font_manager.fontManager.addfont(path)  # matplotlib's list lacks fonts installed since it was made
            return font.family_name
    return None


def _installed() -> Iterator[tuple[str, FT2Font]]:
    """Those that can be drawn as outlines, with upright sans-serif ones first."""
    for path in _font_files():
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        if font.scalable and not any(word in font.family_name.replace(" ", "") for word in ("Color", "LastResort")):
            yield path, font


@cache
def _font_files() -> list[str]:
    def rank(path: str) -> tuple[bool, bool, str]:
        name = path.lower()
        return any(style in name for style in ("bold", "italic", "oblique", "light", "thin")), "sans" not in name, path

    return sorted(font_manager.findSystemFonts(), key=rank)
