"""What a notebook shows of a study."""

import base64
from html import escape

from kegsim.simulator.report.content import Contents, Table
from kegsim.simulator.report.exports import figures, parts


def _table(table: Table) -> str:
    import pandas

    rows = {
        name: {column: cell.text + f" [{cell.detail}]" * bool(cell.detail) for column, cell in row.items()}
        for name, row in table.rows.items()
    }
    return f"<p><b>{escape(table.title)}</b></p>{pandas.DataFrame.from_dict(rows, orient='index').to_html()}"


def _evidence(contents: Contents) -> str:
    """The report's first chart, or its first table if it has none."""
    if chart := next(iter(parts.charts(contents).values()), None):
        picture = base64.b64encode(figures.for_screen(figures.figure_of(chart))).decode()
        return f'<img src="data:image/png;base64,{picture}" alt="{escape(chart.title)}">'
    return "".join(map(_table, list(parts.tables(contents).values())[:1]))


def markup(contents: Contents, last_line: str) -> str:
    headline, *rest = map(escape, parts.answer(contents))
    # The classes keep Jupyter from setting the text between two dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><h3>{escape(parts.heading(contents))}</h3><p><b>{headline}</b></p>'
        + "".join(f"<p>{paragraph}</p>" for paragraph in rest)
        + f"{_evidence(contents)}<p><small>{escape(last_line)}</small></p></div>"
    )
