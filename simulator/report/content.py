"""The pieces that a report is made of. The page and the terminal each show them in their own way."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from kegsim.simulator.report import charts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTERS_ON_A_PHONE = 32


class Verbatim(str):
    """Text that is the user's own, or quotes it, and so is never reworded."""


@dataclass(frozen=True)
class Cell:
    """A figure, with a `detail` such as its interval. `sign` marks a difference that is shown to be real."""

    text: str
    detail: str = ""
    sign: int = 0


@dataclass(frozen=True)
class Table:
    """Rows by their names. `heading` says what the rows are, and every row has the same columns."""

    title: str
    heading: str
    rows: Mapping[str, Mapping[str, Cell]]
    note: str = ""

    @property
    def columns(self) -> list[str]:
        return list(next(iter(self.rows.values()), ()))

    def longest_words(self) -> list[int]:
        """The letters of the longest word in each column, the names of the rows first."""
        texts = [[self.heading, *self.rows]]
        texts += [
            [name, *(f"{row[name].text} {row[name].detail}" for row in self.rows.values())] for name in self.columns
        ]
        return [max(map(len, " ".join(column).split()), default=0) for column in texts]

    @property
    def wide(self) -> bool:
        """Whether its columns cannot stand side by side on a phone with every word whole."""
        return len(self.columns) > 3 or sum(self.longest_words()) > _LETTERS_ON_A_PHONE

    def split(self, most_columns: int) -> list["Table"]:
        """As tables of about equal width."""
        columns = self.columns
        parts = -(-len(columns) // most_columns)
        tables = []
        for part in range(parts):
            kept = columns[part * len(columns) // parts : (part + 1) * len(columns) // parts]
            rows = {name: {column: row[column] for column in kept} for name, row in self.rows.items()}
            tables.append(Table(self.title * (part == 0), self.heading, rows, self.note * (part == parts - 1)))
        return tables


@dataclass(frozen=True)
class Chart:
    """`name` is its file's in figures/. `draw` makes a new figure, and is called only when one is shown."""

    name: str
    title: str
    draw: Callable[[], "Figure"]
    #: How to read it.
    note: str = ""

    def svg(self) -> str:
        return charts.svg(self.draw())


@dataclass(frozen=True)
class Definitions:
    title: str
    entries: Mapping[str, str]


@dataclass(frozen=True)
class Folded:
    """Tables that the page shows on request."""

    title: str
    tables: Sequence[Table]


#: Text is a paragraph.
Block = str | Table | Chart | Definitions | Folded


@dataclass(frozen=True)
class Section:
    """Left out of the report if it has no blocks."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Conclusion:
    """What a report opens with: one sentence, those that support it, and the evidence.

    `paragraphs` follow the sentences, and stand apart even in the terminal. `caveats` are what a reader must know
    before trusting the headline, and `worth` answers in transplants, life-years and money. `question` is what the
    headline answers, and `points` are what a committee takes away, each under a word or two.
    """

    headline: str
    sentences: Sequence[str] = ()
    blocks: Sequence[Block] = field(default_factory=list)
    paragraphs: Sequence[str] = ()
    caveats: Sequence[str] = ()
    worth: Sequence[str] = ()
    question: str = ""
    points: Mapping[str, str] = field(default_factory=dict)

    @property
    def picture(self) -> Chart | None:
        """The first chart is the picture of the answer."""
        return next((block for block in self.blocks if isinstance(block, Chart)), None)

    @property
    def lead(self) -> list[str]:
        """What follows the headline at once, as plain text."""
        return [*(f"{label}: {text}" for label, text in self.points.items()), *self.worth]


@dataclass(frozen=True)
class Contents:
    """All that a report says, before it is laid out. `about` is what `page.render` takes under that name."""

    answer: Conclusion
    sections: Sequence[Section]
    about: Mapping[str, Any]

    @property
    def blocks(self) -> Iterator[Block]:
        """In the order of the page."""
        yield from self.answer.blocks
        for section in self.sections:
            yield from section.blocks
