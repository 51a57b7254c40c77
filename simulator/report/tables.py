"""A study's tables of data, derived from its stored runs. Each is a CSV file, a frame and a sheet."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kegsim.game.errors import InputError
from kegsim.simulator.study import ceiling, confirmation, robustness
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.long_game import ENDING_COLUMNS, SWITCH_COLUMNS
from kegsim.simulator.study.sensitivity import drawn_rows
from kegsim.simulator.study.store import Key, Store
from kegsim.simulator.study.summary import summary_rows
from kegsim.simulator.study.totals import Totals

Row = Mapping[str, Any]

#: The columns that a table has even if it has no rows.
_COLUMNS = {
    "groups": ("by", "group", "patients", "transplanted", "departed", "rounds_waited"),
    "transplants": ("round", "exchange", "donor", "donor_player", "patient", "player", "carried_out"),
    "withheld": ("round", "player", "pair"),
}
_COMPARED = ("measure", "player", "mechanism", "versus", "difference", "low", "high", "verdict")


class Derived(NamedTuple):
    """A table about the whole study. `rows` is None if the scenario does not ask for it, and may be read only once."""

    name: str
    first_columns: Sequence[str]
    more_columns: Iterable[str]
    rows: Iterable[Row] | None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys((*self.first_columns, *self.more_columns)))


class Tables:
    """One run is in memory at a time, so a study may be larger than memory."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._keys: list[Key] = []
        #: How many rows each table of the runs has.
        self.lengths: Counter[str] = Counter()
        totals = Totals(store)
        columns: dict[str, dict[str, None]] = {}
        for key, rows in store.finished():
            totals.add(key, rows)
            self._keys.append(key)
            for table, found in rows.items():
                names = columns.setdefault(table, dict.fromkeys(_COLUMNS.get(table, ())))
                names.update(dict.fromkeys(found[0] if found else ()))
                self.lengths[table] += len(found)
        if not self._keys:
            raise InputError(f"{store.folder}: has no finished runs in runs/. Run its scenario again.")
        #: The columns of whichever tables the runs have.
        self.of_runs = {
            table: ["mechanism", "replication", *names, *store.points[0]["swept"]] for table, names in columns.items()
        }
        self.differences = Differences(totals)

    def run_rows(self) -> Iterator[tuple[str, Row]]:
        """Every row of every run, with the name of its table."""
        store = self.store
        for key in self._keys:
            run = {"mechanism": store.labels[key[1]], "replication": key[2], **store.points[key[0]]["swept"]}
            for table, found in (store.load(key) or {}).items():
                yield from ((table, row | run) for row in found)

    def derived(self) -> Iterator[Derived]:
        differences, store = self.differences, self.store
        swept, game = store.points[0]["swept"], differences.long_game
        summary = list(summary_rows(differences.totals))
        yield Derived("summary", [column for row in summary for column in row], (), summary)
        yield Derived("differences", _COMPARED, swept, differences.rows())
        yield Derived("group_differences", ("measure", "by", "group", *_COMPARED[2:]), swept, differences.group_rows())
        yield Derived("sweep_differences", _COMPARED, (*swept, "per"), differences.sweep_rows() if swept else None)
        confirmed = confirmation.Confirmation.of(store)
        shortfalls = (row for found in robustness.over_cases(differences) for row in found.rows())
        for name, columns, rows in (
            ("policies", SWITCH_COLUMNS, game.switch_rows() if game else None),
            ("long_game", ENDING_COLUMNS, game.ending_rows() if game else None),
            ("robustness", robustness.COLUMNS, shortfalls if store.scenario.get("cases") else None),
            ("confirmation", confirmation.COLUMNS, confirmed.rows() if confirmed else None),
            ("ceiling", ceiling.COLUMNS, ceiling.ceiling_rows(store) if store.scenario.get("ceiling") else None),
            (
                "uncertain",
                ("replication", "key", "value"),
                drawn_rows(store) if store.scenario.get("uncertain") else None,
            ),
        ):
            yield Derived(name, columns, swept, rows)
        trials = store.manifest.get("search", {}).get("trials")
        yield Derived("search", ["trial"], trials[0] if trials else (), trials)
