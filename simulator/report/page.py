"""Compose report.html from a study's differences."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import jinja2

from kegsim.simulator.report.answers import answer
from kegsim.simulator.report.content import Block, Chart, Conclusion, Contents, Section
from kegsim.simulator.report.sections import (
    assumptions,
    background,
    balances,
    certainty,
    course,
    equity,
    methods,
    provinces,
    strategy,
    switches,
    waiting,
    worth,
)
from kegsim.simulator.report.vocabulary import Vocabulary
from kegsim.simulator.study.differences import Differences

#: In the order of the page, after the answer.
SECTIONS: list[Callable[[Differences], Section]] = [
    switches.section,
    worth.section,
    strategy.section,
    provinces.section,
    balances.section,
    equity.section,
    course.section,
    waiting.section,
    certainty.section,
    assumptions.section,
    worth.assumptions,
    background.notes,
    methods.section,
    background.terms,
]


def _kinds(blocks: Sequence[Block]) -> Iterator[tuple[str, list[Block]]]:
    """Neighbours of the same kind together, so that charts can stand side by side."""
    return ((kind.__name__, list(alike)) for kind, alike in groupby(blocks, type))


def compose(differences: Differences) -> Contents:
    totals, store, opening = differences.totals, differences.store, answer(differences)

    def is_new(block: Block) -> bool:
        if isinstance(block, Chart):
            return all(block.name != shown.name for shown in opening.blocks if isinstance(shown, Chart))
        return block not in opening.blocks

    sections = [Section(s.title, list(filter(is_new, s.blocks))) for s in (build(differences) for build in SECTIONS)]
    reworded = Vocabulary(totals)
    opening, sections = reworded(opening), reworded(sections)
    made = f"The runs were made with kegsim {store.manifest['versions']['kegsim']}."
    about = {
        "scenario": store.scenario,
        "setting": reworded(background.setting_line(totals)),
        "designs": reworded(background.designs(store)),
        "keys": background.keys_line(store),
        "footer": f"{made} Beside this page, the CSV files have the data, figures/ has the charts, and manifest.json "
        "has the scenario's keys.",
    }
    return Contents(opening, [section for section in sections if section.blocks], about)


def render(opening: Conclusion, sections: Sequence[Section], **about: object) -> tuple[str, dict[str, str]]:
    """The page, and the SVG of each of its charts by name.

    `about` has the `scenario` with its name and description, the `setting`, the `designs`, their `keys` and the
    `footer`.
    """
    blocks = [*opening.blocks, *(block for section in sections for block in section.blocks)]
    drawings = {block.name: block.svg() for block in blocks if isinstance(block, Chart)}
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8")).render(
        answer=opening,
        evidence=[block for block in opening.blocks if block is not opening.picture],
        sections=[section for section in sections if section.blocks],
        anchor=lambda title: "-".join(re.findall(r"\w+", title.lower())),
        drawings=drawings,
        kinds=_kinds,
        **about,
    )
    return page, drawings
