"""Answers as text for the terminal."""

import json
import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from kegsim.game.market import Pool
from kegsim.scenarios.text.names import printable
from kegsim.scenarios.text.values import decimal_text
from kegsim.simulator.analysis.answers import (
    Answer,
    Audit,
    Check,
    CooperativeView,
    Donors,
    Lottery,
    Match,
    Outcome,
    Solution,
)
from kegsim.simulator.analysis.news import in_brackets

_BLOCKS_SHOWN = 20
_HEADINGS = {"utilities": "utility", "gains": "gain", "gain_bounds": "at most"}


def as_json(fields: Any) -> str:
    def number(value: Fraction) -> int | float:
        return value.numerator if value.denominator == 1 else float(value)

    return json.dumps(fields, default=number)


def cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(value) or "-"
    return "-" if value is None else decimal_text(value, 4) if isinstance(value, Fraction) else str(value)


def table(rows: Sequence[Sequence[Any]], left: int = 1) -> str:
    """The first `left` columns are set left, the others right."""
    cells = [[printable(cell(value)) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(text.ljust(widths[i]) if i < left else text.rjust(widths[i]) for i, text in enumerate(row)).rstrip()
        for row in cells
    )


def _figure(fields: dict[str, Any], name: str) -> str:
    weight = fields.get(f"{name}_weight")
    return cell(fields[name]) + ("" if weight is None else f" (weight {cell(weight)})")


def _solution(answer: Solution, worst: bool) -> list[str]:
    fields, kind = answer.to_dict(), "worst" if worst else "best"
    optimum = f"the optimum is {_figure(fields, 'optimum')}"
    stable = "patient-stable " * answer.only_patient_stable
    if answer.status == "none":
        lines = [f"no {stable}equilibrium exists (proved); {optimum}"]
    elif answer.status == "time_limit":
        found = (
            f"no {stable}equilibrium found" if answer.welfare is None else f"found welfare {_figure(fields, 'welfare')}"
        )
        lines = [f"time limit: {found}; none is {'below' if worst else 'above'} {_figure(fields, 'bound')}; {optimum}"]
    else:
        name = f"{stable}social welfare equilibrium" if answer.epsilon == 1 else f"{kind} {stable}equilibrium"
        lines = [f"{name} (verified), welfare {_figure(fields, 'welfare')}; {optimum}"]
        if answer.price_of_anarchy is not None:
            lines.append(f"price of anarchy: {cell(answer.price_of_anarchy)}")
    if answer.least_blocked:
        lines += _least_blocked(answer.least_blocked, answer.pool)
    if (closest := answer.closest) and closest["exchanges"] is None:
        lines.append("no outcome is patient-stable (proved), so none is closest")
    elif closest:
        lines.append(
            f"closest {stable}outcome{'' if closest['proved'] else ' found'}: welfare {_figure(closest, 'welfare')}, "
            f"largest gain from deviating {_figure(closest, 'largest_gain')}: {in_brackets(closest['exchanges'])}"
        )
    if answer.equilibria is not None:
        which = "all" if answer.listed_all else "the first"
        lines.append(f"{which} {len(answer.equilibria)} of the {kind} {stable}equilibria:")
        lines += [f"  {in_brackets(equilibrium)}" for equilibrium in answer.equilibria]
    return lines + _correlated(answer)


def _least_blocked(found: dict[str, Any], pool: Pool) -> list[str]:
    if found["status"] == "none":
        return ["there is no equilibrium at all (proved)"]
    bound = f"none is blocked by fewer than {found['blocking_bound']}"
    if found["exchanges"] is None:
        return [f"time limit: no other equilibrium found; {bound}"]
    name = "least blocked equilibrium " + ("(verified)" if found["status"] == "optimal" else f"found in time ({bound})")
    lines = [f"{name}, welfare {_figure(found, 'welfare')}: {in_brackets(found['exchanges'])}"]
    return lines + _donors(pool, found["donors"]) + _blocking(found["blocking"], pool)


def _blocking(blocking: list[dict[str, Any]], pool: Pool) -> list[str]:
    lines = [f"blocked by {len(blocking)} exchange{'s' * (len(blocking) != 1)} of patients:"]
    for block in blocking[:_BLOCKS_SHOWN]:
        gains = (
            f"{each['id']} would get weight {cell(each['offered'])} in place of "
            + ("no transplant" if each["gets"] is None else cell(each["gets"]))
            for each in block["patients"]
        )
        lines.append(f"  {in_brackets([block['exchange']])}: " + "; ".join([*gains, *_donors(pool, [block["donors"]])]))
    return lines + [f"  and {len(blocking) - _BLOCKS_SHOWN} more, which --json lists"] * (len(blocking) > _BLOCKS_SHOWN)


def _donors(pool: Pool, donors: Donors | None) -> list[str]:
    """Nothing where each pair has one donor."""
    named = in_brackets([[name or "-" for name in names] for names in donors or ()])
    return [f"donors: {named}"] * any(len(own) > 1 for own in pool.donors_of)


def _correlated(answer: Solution) -> list[str]:
    if answer.correlated is None:
        return ["time limit: no correlated equilibrium found"] if answer.correlated_status else []
    lines = ["correlated equilibrium (verified): draw one row, and tell each player only its own internal exchanges"]
    rows = [(f"{float(Fraction(row['probability'])):.4g}", in_brackets(row["exchanges"])) for row in answer.correlated]
    lines += [f"  probability {probability:<8} {exchanges}" for probability, exchanges in rows]
    if len(rows) > 1:
        lines.append("  the probabilities are rounded; --json gives them exactly")
        if (weight := answer.transplant_weight) is not None:
            lines.append(f"  in expected utilities, a transplant counts as a weight of {cell(weight)}")
    return lines


def _check(answer: Check) -> list[str]:
    verdict = {True: "an equilibrium", False: "not an equilibrium", None: "unknown"}[answer.equilibrium]
    lines = [f"{verdict}: {answer.reason}"]
    if deviation := answer.deviation:
        lines.append(f"deviation: commit {in_brackets(deviation['exchanges'])}, for {_figure(deviation, 'utility')}")
        if not deviation["proved_first_and_best"]:
            lines.append("the gain is proved, but not that this is the first player's best: see --prove-best")
    if answer.rejections is not None and not answer.rejected:
        undecided = "whether a player would reject it is unknown: the time limit passed"
        lines.append(undecided if answer.rejected is None else "no player would reject it")
    for change in answer.rejections or ():
        cancels = f"cancels {in_brackets(change['cancel'])}, " * bool(change["cancel"])
        adds = f"adds {in_brackets(change['add'])}, and gains {_figure(change, 'gain')}"
        lines.append(f"{change['player']} would reject it: it {cancels}{adds}")
    if answer.patient_stable:
        lines.append("patient-stable: no exchange of patients blocks it")
    elif answer.blocking:
        lines += _blocking(answer.blocking, answer.pool)
    return lines


def _cores(answer: CooperativeView) -> list[str]:
    lines = []
    for core, inside, found, gain in (
        ("weak", answer.weak_core, answer.weak_blocking, "each gets more"),
        ("strong", answer.strong_core, answer.strong_blocking, "none gets less and one gets more"),
    ):
        if found:
            utilities = ", ".join(f"{player} {cell(utility)}" for player, utility in found["utilities"].items())
            lines.append(f"not in the {core} core: {gain} ({utilities}) by {in_brackets(found['exchanges'])}")
        else:
            lines.append(f"in the {core} core" if inside else f"the {core} core is unknown: the time limit passed")
    return lines


def _audit(answer: Audit) -> list[str]:
    verdict = {True: "manipulable", False: "not manipulable (proved)", None: "unknown"}[answer.manipulable]
    how = "" if answer.exact else "; a bounded search, so larger gains may exist"
    lines = [f"{answer.mechanism}: {verdict}{how}{'; gains are estimates from samples' * answer.estimated}"]
    for player, lie in answer.lies.items():
        steps = [f"hides {', '.join(lie['hide'])}"] * bool(lie["hide"])
        steps += [f"commits {in_brackets(lie['commit'])}"] * bool(lie["commit"])
        steps += [f"reports {cell(arc['weight'])} for {arc['from']} to {arc['to']}" for arc in lie["report"]]
        lines.append(f"{player} {'; '.join(steps)}")
    return lines


def _chance_row(id: str, chance: Fraction | None, low: Fraction, high: Fraction) -> list[str]:
    between = f"{math.floor(1000 * low) / 1000:.3f} to {math.ceil(1000 * high) / 1000:.3f}"
    return [id, "-" if chance is None else f"{float(chance):.3f}", str(chance) if low == high else between]


def _lottery(answer: Lottery) -> list[str]:
    how = {
        "exact": "the chances are exact",
        "estimate": "the optima are too many to count, so the chances are estimates; --samples narrows their bounds",
        "time_limit": "time limit: only what is proved so far is shown",
    }[answer.status]
    optima = {None: "the optima", 1: "the one optimum"}.get(answer.optima) or f"all {answer.optima:,} optima"
    welfare = "" if answer.welfare is None else f" of welfare {_figure(answer.to_dict(), 'welfare')}"
    lines = [f"{answer.rule} lottery over {optima}{welfare}; {how}"]
    so_far = "so far proved to be " * (answer.status == "time_limit")
    for name, ids in (("every", answer.in_every), ("no", answer.in_none)):
        lines.append(f"{so_far}in {name} optimum ({len(ids)}): {printable(cell(ids))}")
    settled = {*answer.in_every, *answer.in_none}
    if rows := [_chance_row(id, own, *answer.bounds[id]) for id, own in answer.chances.items() if id not in settled]:
        lines.append(table([["pair", "chance", "exactly" if answer.exact else "bounds"], *rows]))
    drawn = "near-uniform draw" if answer.sampling == "near-uniform" else "draw"
    for number, draw in enumerate(answer.draws, 1):
        exchanges = f"{drawn} {number}: {in_brackets(draw['exchanges'])}"
        lines.append("; ".join([exchanges, *_donors(answer.pool, draw["donors"])]))
    return lines


def describe(answer: Answer, worst: bool = False) -> str:
    if isinstance(answer, Lottery):
        return "\n".join(_lottery(answer))
    if isinstance(answer, Solution):
        lines = _solution(answer, worst)
    elif isinstance(answer, Check):
        lines = _check(answer)
    elif isinstance(answer, Audit):
        lines = _audit(answer)
    elif isinstance(answer, Match):
        sizes = f"{answer.pairs} pairs, {answer.altruists} altruists"
        welfare = _figure(answer.to_dict(), "welfare")
        lines = [f"{answer.mechanism}: {answer.transplants} transplants, welfare {welfare} ({sizes})"]
    else:
        assert isinstance(answer, CooperativeView)
        leavers = f"{cell(answer.blocking_coalition)} would gain {cell(answer.blocking_gain)} in total by leaving"
        lines = [leavers if answer.blocking_coalition else "no coalition would do better by leaving", *_cores(answer)]
    if isinstance(answer, Outcome) and answer.exchanges is not None and not isinstance(answer, Check):
        lines += [f"exchanges: {in_brackets(answer.exchanges)}", *_donors(answer.pool, answer.donors)]
    columns = answer.by_player()
    headings = ["player", *(_HEADINGS.get(name, name.replace("utilities", "utility")) for name in columns)]
    rows = [[player, *(column[player] for column in columns.values())] for player in answer.pool.players]
    return "\n".join([*lines, table([headings, *rows])])


def _census_row(row: dict[str, Any]) -> dict[str, Any]:
    short = {"pool": row["pool"] + ("" if row["complete"] else " (time limit)"), "edges": row["edges"]}
    if "max_matchings" in row:
        count = f"{row['max_matchings']:,}"
        if row["counting"] == "estimate":
            low, mid, high = (f"{Decimal(row[f'max_matchings{end}']):.2e}" for end in ("_low", "", "_high"))
            count = f"estimate {mid} ({low} to {high}), near-uniform samples"
        short |= {"exchanges": row["max_exchanges"], "maximum matchings": count}
        names = ["examined", "equilibria", "share"]
    else:
        names = ["optimum", "examined", "stable", "equilibria", "best_stable", "best_equilibrium", "epsilon", "rank"]
    short |= {name: row[name] for name in names}
    for name in ("largest_gain", "smallest_gain"):
        players = row[f"{name}_players"]
        who = players[0] if len(players) == 1 else f"{len(players)} players"
        short[name] = None if row[name] is None else f"{_figure(row, name)} ({who})"
    short["external"] = None if row["most_external"] is None else f"{row['fewest_external']} to {row['most_external']}"
    return {name.replace("_", " "): value for name, value in short.items()}


def census_table(rows: Sequence[dict[str, Any]]) -> str:
    shown = list(map(_census_row, rows))
    return table([list(shown[0]), *(list(row.values()) for row in shown)])
