"""A report's tables as LaTeX: a file to \\input for each, and a document that shows them all."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from kegsim.scenarios.text.names import listed, printable
from kegsim.simulator.report.content import Cell, Contents, Table
from kegsim.simulator.report.exports import parts

#: What fits on a page of the standard classes.
_MOST_COLUMNS, _MOST_ROWS = 4, 12
_COMMANDS = {
    **{special: f"\\{special}" for special in "#$%&{}"},
    # After the end of a row, LaTeX would read these as its options.
    **{special: f"{{{special}}}" for special in "[]*"},
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
#: Beyond ASCII, pdfLaTeX knows Latin-1, Latin Extended-A but for a few letters, and common punctuation.
_BEYOND_PDFLATEX = re.compile(
    "[^\0-\u017f\u0218-\u021b\u2013\u2014\u2018\u2019\u201c\u201d\u2026\u20ac]|[ĦħĸĿŀŉŦŧ\u017f]"
)
_PREAMBLE = r"""\documentclass{article}
\usepackage{booktabs, tabularx} % The tables need these two.
\usepackage{graphicx, iftex}
\iftutex
  \usepackage{fontspec}
  \IfFontExistsTF{DejaVu Serif}{\setmainfont{DejaVu Serif}[Scale=0.9]}{} % Name a font that has your letters.
\else
  \usepackage[T1]{fontenc}
  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\fi
\tracinglostchars=3 % A letter that the font lacks is an error, and does not vanish.
\extrafloats{1000}
\begin{document}"""

_log = logging.getLogger("kegsim")


def escaped(text: str) -> str:
    """Text that prints as it is written."""
    commands = unicodedata.normalize("NFC", printable(text)).translate(str.maketrans(_COMMANDS))
    # Fonts join two of these into a dash or a quotation mark.
    return re.sub(r"([-',])(?=\1)", r"\1\\/", commands)


def _figures(text: str) -> str:
    """With a true minus sign, which no line break parts from its number."""
    return re.sub(r"(?<!\w)-(?=\d)", "$-$", escaped(text))


def _cell(cell: Cell) -> str:
    text = _figures(cell.text)
    text = rf"\textbf{{\boldmath {text}}}" if cell.sign else text
    return text + rf"\par{{\scriptsize {_figures(cell.detail)}}}" * bool(cell.detail)


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabular(table: Table, names: Sequence[str]) -> Iterator[str]:
    # The names' column is half as wide again as the others. The factors must add up to the number of columns.
    count = len(table.columns)
    width = (count + 1) / (count + 1.5)
    first, other = (
        rf">{{\hsize={factor * width:.3f}\hsize\{side}\arraybackslash\hspace{{0pt}}}}X"
        for factor, side in ((1.5, "raggedright"), (1, "raggedleft"))
    )
    yield rf"\begin{{tabularx}}{{\linewidth}}{{@{{}}{first}*{{{count}}}{{{other}}}@{{}}}}"
    yield from (r"\toprule", _row(map(escaped, [table.heading, *table.columns])), r"\midrule")
    yield "\n\\addlinespace\n".join(_row([escaped(name), *map(_cell, table.rows[name].values())]) for name in names)
    yield from (r"\bottomrule", r"\end{tabularx}")


def _floats(name: str, table: Table, warnings: Sequence[str]) -> Iterator[str]:
    """A table too large for a page goes on in further floats."""
    yield r"% Written by kegsim. Needs \usepackage{booktabs, tabularx}."
    yield from (f"% Warning: {printable(warning)}" for warning in warnings)
    names = list(table.rows)
    pages = [names[start : start + _MOST_ROWS] for start in range(0, len(names), _MOST_ROWS)]
    pieces = [(part, page) for part in table.split(_MOST_COLUMNS) for page in pages]
    for number, (part, page) in enumerate(pieces, 1):
        yield r"\begin{table}[htbp]"
        if number == 1:
            yield rf"\caption{{{escaped(table.title)}}}\label{{tab:{name}}}\smallskip\small"
        else:
            yield r"\small\tablename~\thetable, continued\par\smallskip"
        yield from _tabular(part, page)
        if number == len(pieces) and (note := parts.note(table)):
            yield rf"\par\smallskip{{\footnotesize {escaped(note)}\par}}"
        yield r"\end{table}"


def _document(contents: Contents, tables: Iterable[str]) -> Iterator[str]:
    yield from (_PREAMBLE, rf"\section*{{{escaped(parts.heading(contents))}}}")
    yield from (f"{_figures(paragraph)}\n" for paragraph in parts.answer(contents))
    yield from (rf"\input{{{name}}}" for name in tables)
    for name, chart in parts.charts(contents).items():
        size = r"width=\linewidth, height=0.8\textheight, keepaspectratio"
        yield rf"\IfFileExists{{./{name}.pdf}}{{\begin{{figure}}[htbp]\centering\includegraphics[{size}]{{{name}.pdf}}"
        yield rf"\caption{{{escaped(chart.title)}}}\label{{fig:{name}}}\end{{figure}}}}{{}}"
    yield r"\end{document}"


def files(contents: Contents) -> Iterator[tuple[str, bytes]]:
    lines = {
        f"table-{name}.tex": _floats(name, table, contents.answer.caveats)
        for name, table in parts.tables(contents).items()
    }
    texts = {name: "\n".join(text) + "\n" for name, text in {"report.tex": _document(contents, lines), **lines}.items()}
    if letters := _BEYOND_PDFLATEX.findall("".join(texts.values())):
        _log.warning("pdflatex cannot set %s. Use lualatex or xelatex, with a font that has them.", listed(letters))
    return ((name, text.encode()) for name, text in texts.items())
