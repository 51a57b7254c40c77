"""A report's charts as figures that stand alone, and as PDF and PNG files."""

import io
import logging
import textwrap
from collections.abc import Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from kegsim.scenarios.text.names import listed, printable
from kegsim.simulator.report import charts
from kegsim.simulator.report.content import Chart, Contents
from kegsim.simulator.report.exports import parts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FONT = "DejaVu Sans"
_PRINT_DPI, _SCREEN_DPI = 300, 120
_TITLE_LETTERS, _TITLE_LINE_INCHES = 52, 0.19

_log = logging.getLogger("kegsim")


@cache
def _font_with(letter: str) -> str | None:
    """The first installed font that has the letter, starting with the charts' own."""
    from matplotlib import font_manager

    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != _FONT, font.name)):
        # Matplotlib's last resort has a box for every letter.
        if font.style == "normal" and not font.name.startswith("Last Resort"):
            try:
                if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                    return font.name
            except (OSError, RuntimeError):
                continue
    return None


def _set_fonts(figure: "Figure") -> None:
    """A browser finds a font for each letter of an SVG. Here that must be done before the figure is saved."""
    from matplotlib import get_cachedir
    from matplotlib.text import Text

    texts = figure.findobj(Text)
    fonts = {letter: _font_with(letter) for text in texts for letter in text.get_text() if not letter.isascii()}
    for text in texts:
        text.set(fontfamily=list(dict.fromkeys([_FONT, *filter(None, fonts.values())])), usetex=False)
    if missing := [letter for letter, font in fonts.items() if font is None]:
        cure = f"Install one that does, and delete matplotlib's list of fonts in {get_cachedir()}."
        _log.warning("no installed font has %s, so figures show boxes instead. %s", listed(missing), cure)


@charts.styled()
def saved(figure: "Figure", kind: str, dpi: int) -> bytes:
    import matplotlib

    file = io.BytesIO()
    # A date would change the bytes each time. Publishers refuse matplotlib's usual Type 3 fonts.
    metadata: dict[str, Any] = {"Title": figure.get_label(), **({"CreationDate": None} if kind == "pdf" else {})}
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=kind, dpi=dpi, metadata=metadata)
    return file.getvalue()


def for_screen(figure: "Figure") -> bytes:
    return saved(figure, "png", _SCREEN_DPI)


@charts.styled()
def figure_of(chart: Chart, titled: bool = True) -> "Figure":
    figure = chart.draw()
    figure.set_label(printable(chart.title))
    if titled:
        lines = textwrap.wrap(printable(chart.title), _TITLE_LETTERS)
        figure.suptitle("\n".join(lines), fontsize=10)
        figure.set_figheight(figure.get_figheight() + _TITLE_LINE_INCHES * len(lines))
    _set_fonts(figure)
    # A notebook would otherwise show a figure only once pyplot has been used.
    vars(figure)["_repr_png_"] = partial(for_screen, figure)
    return figure


def files(contents: Contents, kind: str) -> Iterator[tuple[str, bytes]]:
    """A PDF is for a paper, which sets its own caption. A PNG is for a slide, and carries its title."""
    for name, chart in parts.charts(contents).items():
        yield f"{name}.{kind}", saved(figure_of(chart, titled=kind == "png"), kind, _PRINT_DPI)
