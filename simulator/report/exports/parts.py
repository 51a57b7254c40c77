"""What every export takes from a report: its heading, its answer, and its tables and charts by name."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, count

from kegsim.simulator.report.content import Block, Chart, Contents, Folded, Table

_LONGEST_NAME = 64
_SMALL_WORDS = {"a", "an", "and", "all", "by", "each", "in", "is", "of", "s", "the", "when", "with"}


def heading(contents: Contents) -> str:
    return contents.answer.question


def answer(contents: Contents) -> list[str]:
    """Its paragraphs, with the warnings that must travel with it, and what was run."""
    found = contents.answer
    warnings = [f"Warning: {caveat}" for caveat in found.caveats]
    return [found.headline, *found.lead, *warnings, *found.sentences, *found.paragraphs, contents.about["setting"]]


def charts(contents: Contents) -> dict[str, Chart]:
    return {block.name: block for block in contents.blocks if isinstance(block, Chart)}


def _unfolded(blocks: Iterable[Block]) -> Iterator[Table]:
    for block in blocks:
        yield from block.tables if isinstance(block, Folded) else [block] if isinstance(block, Table) else ()


def plain_name(title: str) -> str:
    """Words that any file system, LaTeX and Excel accept in a name."""
    unaccented = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    words = [word for word in re.findall("[a-z0-9]+", unaccented.lower()) if word not in _SMALL_WORDS]
    return textwrap.shorten(" ".join(words), _LONGEST_NAME, placeholder="").replace(" ", "-")


def tables(contents: Contents) -> dict[str, Table]:
    """In the order of the page. A name comes from a title, so it still fits when another table comes or goes."""
    named: dict[str, Table] = {}
    for table in _unfolded(contents.blocks):
        first = plain_name(table.title) or "untitled"
        names = chain([first], (f"{first}-{number}" for number in count(2)))
        named[next(name for name in names if name not in named)] = table
    return named


def note(table: Table) -> str:
    """With what the page explains elsewhere, since an exported table stands alone."""
    cells = [cell for row in table.rows.values() for cell in row.values()]
    ranges = " Ranges are 95% intervals." * any(" to " in cell.detail for cell in cells)
    bold = " Bold marks a difference that is shown to be real." * any(cell.sign for cell in cells)
    return (table.note + ranges + bold).strip()
