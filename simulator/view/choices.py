"""What the user has chosen. It is kept in the page's address, so it outlasts a reload."""

from dataclasses import asdict, dataclass, fields, replace
from urllib.parse import parse_qsl, urlencode

_LOWEST = {"replication": 1, "round": 1, "step": 0}
_MOST_DIGITS = 9


@dataclass(frozen=True)
class Choices:
    """None leaves a point or a design to the scenario, and an empty `versus` asks for one design only.

    `behaviour` replaces the scenario's for `player`, or for all. `step` is a turn of the round, or None for its end.
    """

    scenario: str
    point: str | None = None
    behaviour: str = ""
    player: str = ""
    replication: int = 1
    design: str | None = None
    versus: str | None = None
    round: int = 1
    step: int | None = None
    pair: str = ""

    def with_choice(self, name: str, text: str) -> "Choices":
        """Whatever is no choice changes nothing, since anyone can type an address."""
        if name == "scenario":
            return Choices(text)
        if name not in (field.name for field in fields(self)):
            return self
        if name not in _LOWEST:
            return replace(self, **{name: text})  # type: ignore[arg-type]
        if not (text.isdecimal() and len(text) <= _MOST_DIGITS and int(text) >= _LOWEST[name]):
            return self
        return replace(self, **{"step": None, name: int(text)})  # type: ignore[arg-type]

    def from_query(self, query: str) -> "Choices":
        given, choices = dict(parse_qsl(query, keep_blank_values=True)), self
        for name in (field.name for field in fields(self) if field.name in given):
            choices = choices.with_choice(name, given[name])
        return choices

    @property
    def query(self) -> str:
        plain = asdict(Choices(""))
        return urlencode({name: value for name, value in asdict(self).items() if value != plain[name]})
