"""A report's word for a player. Reports are written with "province", and reworded here as the scenario asks."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Any, TypeVar

from kegsim.mechanisms.registry import MECHANISMS
from kegsim.simulator.measures.recorder import shipped_totals
from kegsim.simulator.report.content import Cell, Chart, Conclusion, Definitions, Folded, Section, Table, Verbatim
from kegsim.simulator.study.totals import Totals

Content = TypeVar("Content")

_WORD = r"\b(?P<initial>[Pp])rovince(?P<plural>s?)\b"


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for part in value.items() if isinstance(value, dict) else value:
            yield from _texts(part)


def _users_texts(totals: Totals) -> Iterator[str]:
    """All that a user wrote and that a sentence may quote."""
    store = totals.store
    yield from _texts([totals.players, store.manifest.get("own_behaviours"), store.scenario.get("long_game")])
    yield from _texts(store.manifest.get("search", {}).get("options"))
    for point, described in enumerate(store.points):
        quoted = ("mechanisms", "behaviour", "player_rules", "failures", "worth", "pool.file", "pool.generator")
        yield from _texts([described["swept"], [store.setting(point, key) for key in quoted]])
    yield from store.labels
    yield from (design.get("summary", "") for design in store.designs if design["name"] not in MECHANISMS.shipped)
    yield from (total.noun for name, total in totals.compared.items() if name not in shipped_totals())


def _word(plural: str, found: re.Match[str]) -> str:
    if not found["initial"]:
        return found[0]
    word = plural if found["plural"] else re.sub("ie$", "y", plural.removesuffix("s"))
    return word.capitalize() if found["initial"] == "P" else word


def _sparing(users_texts: Iterable[str]) -> re.Pattern[str]:
    kept = {text for text in users_texts if re.search(_WORD, text)}
    return re.compile("|".join([*map(re.escape, sorted(kept, key=len, reverse=True)), _WORD]))


def in_words_for(plural: str, text: str, users_texts: Iterable[str] = ()) -> str:
    """The text for players that are called `plural`. What it quotes of `users_texts` stays as it is."""
    return _sparing(users_texts).sub(partial(_word, plural), text)


class Vocabulary:
    def __init__(self, totals: Totals) -> None:
        self._plural: str = totals.store.scenario.get("players_are", "provinces")
        self._pattern = _sparing(_users_texts(totals))

    def __call__(self, content: Content) -> Content:
        """Text, or any piece of a report, in these words."""
        reworded: Content = content if self._plural == "provinces" else self._reworded(content)
        return reworded

    def _reworded(self, content: Any) -> Any:
        if isinstance(content, str):
            return (
                content if isinstance(content, Verbatim) else self._pattern.sub(partial(_word, self._plural), content)
            )
        if isinstance(content, dict):
            return {self(key): self(value) for key, value in content.items()}
        if isinstance(content, list | tuple):
            return list(map(self, content))
        if isinstance(content, partial):
            return partial(content.func, *self(content.args), **self(content.keywords))
        if isinstance(content, Cell | Table | Chart | Definitions | Folded | Section | Conclusion):
            return replace(content, **{field.name: self(getattr(content, field.name)) for field in fields(content)})
        return content
