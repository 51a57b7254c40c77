"""A programme's criteria: what a match run maximises, in turn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.memo import once_per_game
from kegsim.game.scores import Score
from kegsim.mechanisms import shapes
from kegsim.mechanisms.outlook import Outlook
from kegsim.mechanisms.points_table import DATA, PointsTable, keyed, number, word
from kegsim.mechanisms.presets import PRESETS
from kegsim.mechanisms.views import exact

#: As a user writes them: a preset's name, or a list.
Written = str | list[Any]

_MOST_CRITERIA = 30
_SENSITISED = 80

_WITHOUT_SETTING: dict[str, Callable[[Game], Score]] = {
    "transplants": lambda game: game.welfare if game.rules.objective == "count" else game.favouring(game.everyone),
    "weight": lambda game: Score(per_weight=[int(pair.in_need) for pair in game.pool.pairs]),
    "exchanges": shapes.exchanges,
    "effective_two_way": shapes.effective_two_way,
    "fewest_three_way": shapes.fewest_three_way,
    "back_arcs": shapes.back_arcs,
    "abo_compatible": lambda game: game.abo_compatible or Score(),
    "fewest_kilometres": lambda game: game.sparing("kilometres"),
}
_EXPECTED = ("expected_transplants", "expected_points")
_NAMES = (*_WITHOUT_SETTING, "sensitised", "identical_blood", "points", *_EXPECTED)
_OTHER_NAMES = {
    "backarcs": "back_arcs",
    "effective_2_way": "effective_two_way",
    "effective_2_way_exchanges": "effective_two_way",
    "effective_two_way_exchanges": "effective_two_way",
    "fewest_3_way": "fewest_three_way",
    "number_of_exchanges": "exchanges",
    "sensitised_patients": "sensitised",
    "identical_blood_groups": "identical_blood",
}


@dataclass(frozen=True)
class _Criterion:
    """One criterion. Most that need data are a `table` of points."""

    name: str
    table: PointsTable | None = None
    failure_probability: Fraction | None = None


@once_per_game
def _score(game: Game, level: _Criterion) -> Score:
    if level.name in _EXPECTED:
        points = level.table.score(game).per_arc if level.table else None
        return shapes.expected(game, level.failure_probability, points)
    if level.table is not None:
        return level.table.score(game)
    return _WITHOUT_SETTING[level.name](game)


def _level(entry: object) -> _Criterion:
    """From a name, or `{name: setting}`."""
    if isinstance(entry, Mapping) and len(entry) != 1:
        raise InputError(f"{quoted(entry)} is not one criterion. Write a name, or one name with its setting.")
    given, setting = next(iter(entry.items())) if isinstance(entry, Mapping) else (entry, None)
    if (name := _OTHER_NAMES.get(word(given), word(given))) not in _NAMES:
        raise InputError(f"unknown criterion {quoted(given)}. {suggest(str(given), _NAMES)}")
    with at(name):
        if name == "points":
            return _Criterion(name, PointsTable.of(setting))
        if name == "expected_points":
            if (table := PointsTable.of(setting)).sees_own_donor:
                raise InputError("cannot compare the ages of two donors. Move those rows to the criterion points.")
            return _Criterion(name, table)
        if name == "sensitised":
            ends = setting if isinstance(setting, Mapping) else {"from": _SENSITISED if setting is None else setting}
            return _Criterion(name, PointsTable.of({"points": 1, "cpra": ends}))
        if name == "expected_transplants":
            return _Criterion(name, failure_probability=None if setting is None else _failure_probability(setting))
        if setting is not None:
            raise InputError("takes no setting. Write the name alone.")
    return _Criterion(name, PointsTable.of({"points": 1, name: True}) if name == "identical_blood" else None)


def _failure_probability(setting: object) -> Fraction:
    if isinstance(setting, Mapping):
        (setting,) = keyed(setting, ["failure_probability"], "0.2").values()
    text = str(setting).strip()
    probability = number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 <= probability <= 1:
        raise InputError(f"{quoted(setting)} is not a chance of failure. Use a number from 0 to 1.")
    return probability


@dataclass(frozen=True)
class Criteria:
    """Called with a game, it gives the scores to maximise in turn."""

    levels: tuple[_Criterion, ...]
    preset: str | None
    outlook: Outlook

    @classmethod
    def of(cls, written: object, outlook: Outlook | None = None) -> "Criteria":
        """From a preset's name, a list, or names between commas."""
        outlook, preset = outlook or Outlook(), None
        if isinstance(written, str):
            if word(written) in PRESETS:
                written = PRESETS[preset := word(written)]
            elif "," in written or word(written) in (*_NAMES, *_OTHER_NAMES):
                written = written.split(",")
            else:
                raise InputError(f"unknown criteria {quoted(written)}. {suggest(written, [*PRESETS, *_NAMES])}")
        if not isinstance(written, list | tuple) or not 1 <= len(written) <= _MOST_CRITERIA:
            raise InputError(f"needs a list of 1 to {_MOST_CRITERIA} criteria, or one of: {', '.join(PRESETS)}.")
        return cls(tuple(_level(entry) for entry in written), preset, outlook)

    def __call__(self, game: Game) -> list[Score]:
        scores = [_score(game, self._settled(level, game.pool)) for level in self.levels]
        counts = [at for at, level in enumerate(self.levels) if level.name.endswith("transplants")]
        if counts and game.abo_compatible and game.abo_compatible not in scores:
            scores.insert(counts[0] + 1, game.abo_compatible)
        return scores

    def _settled(self, level: _Criterion, pool: Pool) -> _Criterion:
        """An expectation takes each arc's chance of failure if all have one, and otherwise the outlook's."""
        if level.name not in _EXPECTED or level.failure_probability is not None:
            return level
        if "failure" in pool.arcs.columns and (pool.column("failure") >= 0).all():
            return level
        if self.outlook.failure_probability is None:
            cure = "Fill it in, or give a scenario's failures" if level.table else "Write {expected_transplants: 0.2}"
            raise InputError(f"{level.name} needs the chance of failure, which not every arc has. {cure}.")
        return replace(level, failure_probability=exact(self.outlook.failure_probability))

    def review(self, pool: Pool) -> list[str]:
        """Notes on the data that the pool lacks. A user's own list is refused if nobody has some datum."""
        for level in self.levels:
            self._settled(level, pool)
        if _Criterion("fewest_kilometres") in self.levels and "kilometres" not in pool.arcs.columns:
            raise InputError("fewest_kilometres needs the column kilometres. Give a scenario's shipping.distances.")
        notes = []
        tables = [(level.name, level.table) for level in self.levels if level.table is not None]
        for datum in dict.fromkeys(datum for _, table in tables for datum in table.needs):
            users = " and ".join(dict.fromkeys(name for name, table in tables if datum in table.needs))
            lacking, people = self._lacking(datum, pool)
            if lacking and lacking == people and self.preset is None:
                raise InputError(f"the criterion {users} needs {datum}, which the pool lacks. {_cure(datum)}")
            if lacking:
                part = "" if lacking == people else f" for {lacking} of {people}"
                criteria = f"the criteria {self.preset}" if self.preset else "the criteria"
                notes.append(f"{criteria} use {datum} in {users}. The pool lacks them{part}, so they earn nothing.")
        for _, table in tables:
            table.require_provinces(pool)
        return notes

    def _lacking(self, datum: str, pool: Pool) -> tuple[int, int]:
        """How many people lack the datum, and how many should have it."""
        values = DATA[datum](pool)
        if datum.endswith("waited"):
            grows = self.outlook.counts_days if datum.startswith("days") else self.outlook.counts_rounds
            return 0 if grows or any(values) else len(values), len(values)
        return values.count(None), len(values)


def _cure(datum: str) -> str:
    if datum.endswith("waited"):
        return f"Run several rounds{', with days_per_round' * datum.startswith('days')}, or remove the criterion."
    return "Use a pool that has them, or remove the criterion."
