"""`fit`, for the command line and for Python."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError, at
from kegsim.scenarios.pools.players import Split, split_pool
from kegsim.scenarios.pools.reading import read_with_options
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.scenarios.text import dates, files
from kegsim.simulator.fitting.estimation import Estimation
from kegsim.simulator.fitting.scenario_file import Layout

_FILES = ("file", "players_file", "arcs")


def _seen_from(folder: Path, path: str) -> str:
    # On Windows, no relative path leads to another drive.
    with suppress(ValueError):
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    return Path(path).resolve().as_posix()


def _require_new(*paths: Path) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path}: already exists, and fit replaces nothing. Choose another name, or remove it.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("the scenario and the check have the same name. Rename one.")


def fit(
    registry: str | Path,
    out: str | Path | None = None,
    *,
    as_of: object = None,
    since: object = None,
    years: float = 5,
    replications: int = 20,
    days_per_round: float | None = None,
    max_cycle: int | None = None,
    max_chain: int | None = None,
    check: str | Path | None = None,
    check_from: object = None,
    mechanism: str = "central",
    seed: int = 0,
    players: Split | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Estimate a registry's rates, and write to `out` a scenario that starts from its list. Returns what --json prints.

    `check` names a page on which later years, simulated under `mechanism`, are set against what happened. `reading`
    takes the options of `read_pool`.
    """
    _require_new(*(Path(path) for path in (out, check) if path is not None))
    if check_from is not None and check is None:
        raise InputError("--check-from needs a page to write. Name one with --check.")
    rules = {"days_per_round": days_per_round, "max_cycle": max_cycle, "max_chain": max_chain}
    pool: dict[str, Any] = {"file": registry, "players": players} | reading
    pool = {key: str(value) if key in _FILES else value for key, value in pool.items() if value not in (None, {})}
    layout = Layout(pool, {key: value for key, value in rules.items() if value is not None}, years, replications)
    load_scenario({"pool": pool, **layout.rules, "replications": replications, "mechanisms": [mechanism]})
    if not 0 < years <= 100:
        raise InputError(f"years is {years}. Give more than 0, and at most 100.")
    source = read_with_options(Path(registry), players, history=True, **reading)
    if players is None and not source.pool.named_players:
        layout = replace(layout, reading=pool | {"players": 1})
    source = replace(source, pool=split_pool(source.pool, players, seed))

    def day(date: object, what: str) -> float | None:
        return None if date is None else dates.day_in(str(date), what, source.pool.calendar)

    page = ""
    with at(registry):
        fitted = Estimation(source, day(as_of, "--as-of"), day(since, "--since"))
        load_scenario(layout.keys(fitted) | {"mechanisms": [mechanism]})
        assumptions = [*fitted.assumptions(), *layout.assumptions()]
        summary = fitted.summary() | {"assumed": assumptions}
        if check is not None:
            from kegsim.simulator.fitting import backtest, check_page

            checked = backtest.backtest(fitted, layout, mechanism, day(check_from, "--check-from"), seed)
            summary["check"] = checked.summary()
            page = check_page.compose(checked, [*checked.earlier.assumptions(), *layout.assumptions()])
    if out is not None:
        paths = {key: _seen_from(Path(out).parent, pool[key]) for key in _FILES if key in pool}
        files.write_text(Path(out), replace(layout, reading=layout.reading | paths).text(fitted, assumptions))
    if check is not None:
        files.write_text(Path(check), page)
    return summary
