"""A report's answer and main tables, as text."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from kegsim.simulator.report import wording
from kegsim.simulator.report.answers import answer
from kegsim.simulator.report.content import Cell, Conclusion, Table
from kegsim.simulator.report.sections import background, certainty, provinces, strategy
from kegsim.simulator.report.vocabulary import Vocabulary
from kegsim.simulator.study.differences import Differences

_WIDTH = 100
_MOST_COLUMNS = 5

Layout = Callable[[Sequence[Sequence[str]]], str]


def _paragraph(*sentences: str | None) -> str:
    text = " ".join(filter(None, sentences))
    return textwrap.fill("".join(c if c.isprintable() else " " for c in text), _WIDTH)


def _table(table: Table, lay_out: Layout) -> str:
    def text(cell: Cell) -> str:
        plain = cell.text.replace("–", "-")
        return f"{plain} [{cell.detail}]" if cell.detail else plain + "*" * abs(cell.sign)

    parts = [
        lay_out([[part.heading, *part.columns], *([name, *map(text, row.values())] for name, row in part.rows.items())])
        for part in table.split(_MOST_COLUMNS)
    ]
    return f"{_paragraph(table.title)}\n" + "\n\n".join(filter(None, (*parts, _paragraph(table.note))))


def paragraphs(differences: Differences, lay_out: Layout) -> Iterator[str]:
    scenario, opening, reworded = differences.store.scenario, answer(differences), Vocabulary(differences.totals)
    yield _paragraph(f"{scenario['name']}:", scenario["description"] or reworded(opening.question))
    for piece in map(reworded, _pieces(differences, opening)):
        yield _table(piece, lay_out) if isinstance(piece, Table) else _paragraph(piece)


def _pieces(differences: Differences, opening: Conclusion) -> Iterator[str | Table]:
    totals = differences.totals
    point = wording.reading_order(totals)[0]
    if opening.points:
        yield from (opening.headline, *opening.lead, " ".join(opening.sentences))
    else:
        yield from filter(None, (" ".join([opening.headline, *opening.sentences]), " ".join(opening.worth)))
    yield from (*opening.caveats, *opening.paragraphs)
    tables = [block for block in opening.blocks if isinstance(block, Table)]
    if (stability := strategy.stability_table(totals, point)) and stability not in tables:
        tables.append(stability)
    yield from tables
    setting = f"{background.setting_line(totals)} {background.keys_line(totals.store)}".strip()
    if differences.long_game:
        # The rest compares the designs before any switch, and is left to the page.
        yield setting
        return
    if not strategy.checked(totals, point):
        yield "Whether each round is an equilibrium was not checked. Set verdicts: true."
    if len(totals.players) == 1 and (gains := provinces.gains_table(differences, point)):
        rows = {name: {c: replace(cell, detail="") for c, cell in row.items()} for name, row in gains.rows.items()}
        yield replace(gains, rows=rows)
        if sentence := provinces.sentence(differences, point):
            starred = any(cell.sign for row in gains.rows.values() for cell in row.values())
            yield "A star marks a difference that is shown to be real. " * starred + sentence
    yield " ".join(filter(None, (certainty.sentence(differences), setting)))
