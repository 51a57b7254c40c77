"""Which provinces gain, and which lose, under one design against another."""

import math
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Cell, Chart, Folded, Section, Table
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import Difference, Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import Arm, Totals

_MOST_PROVINCES = 60
_MOST_FOLDED_CELLS = 3000


def _sides(differences: Differences, point: int) -> tuple[list[Arm], Arm] | None:
    others, versus = Standing(differences, point).against_reference()
    return (others, versus) if others and len(differences.totals.players[point]) > 1 else None


def _shown(differences: Differences, arm: Arm, versus: Arm, verdict: str) -> list[str]:
    """The provinces for which the difference has this verdict."""
    found = (differences.get(arm, versus, "transplants", player) for player in differences.totals.players[arm.point])
    return [str(difference.player) for difference in found if difference and difference.verdict == verdict]


def own_change(differences: Differences, change: Difference) -> str:
    """What a province gains or loses by a behaviour or rules of its own."""
    totals, arm, versus = differences.totals, change.arm, change.versus
    meaning = {
        "more": "so it gains",
        "fewer": "so it loses",
        "equivalent": f"which is less than {differences.percent:g}% either way",
        "unclear": "so neither a gain nor a loss is shown",
    }
    other = f"when {wording.condition(totals, versus.point)}"
    if arm.point == versus.point:
        other = f"under {called(totals, versus.design)}"
    unit = f" a {change.per}" * (change.per != "run")
    text = (
        f"{change.player}'s own transplants change by {change.interval.text(True)}{unit} under "
        f"{called(totals, arm.design)}, {meaning[change.verdict]}: it gets {figure(change.means[0])}, against "
        f"{figure(change.means[1])} {other}"
    )
    return f"When {when}, {text}." if (when := wording.condition(totals, arm.point)) else f"{text}."


def own_changes(differences: Differences) -> list[str]:
    changes = differences.own_changes()
    rest = ["The tables of differences have the other provinces' own changes."] * (
        len(changes) > wording.DESIGNS_IN_WORDS
    )
    return [*(own_change(differences, change) for change in changes[: wording.DESIGNS_IN_WORDS]), *rest]


def losses(differences: Differences, point: int) -> str | None:
    """Who is shown to lose under any design."""
    if (sides := _sides(differences, point)) is None:
        return None
    labels, (others, versus) = wording.design_titles(differences.store), sides
    found = {labels[arm.design]: _shown(differences, arm, versus, "fewer") for arm in others}
    listing = "; ".join(f"{wording.listed(losers)} under {label}" for label, losers in found.items() if losers)
    return f"Shown to get fewer transplants than under {labels[versus.design]}: {listing}." if listing else None


def sentence(differences: Differences, point: int) -> str | None:
    """Who is shown to gain under the leading design, and who to lose under any."""
    totals, sides = differences.totals, _sides(differences, point)
    if sides is None or totals.replications(sides[1]) < 2:
        return None
    (others, versus), players = sides, totals.players[point]

    top, gainers = others[0], len(_shown(differences, others[0], versus, "more"))
    ahead = sum(totals.mean(top, ("transplants", p)) > totals.mean(versus, ("transplants", p)) for p in players)
    loss = losses(differences, point) or "None is shown to get fewer under any design."
    confirmed = (
        f", and the gain is confirmed for {gainers}" if gainers else ", but no single gain is confirmed" * bool(ahead)
    )
    under = f"When {when}, under" if (when := wording.condition(totals, point)) else "Under"
    return (
        f"{under} {called(totals, top.design)}, {ahead} of the {len(players)} provinces average more transplants than "
        f"under {called(totals, versus.design)}{confirmed}. {loss}"
    )


def _own_cell(totals: Totals, arm: Arm, player: str) -> Cell:
    """Always with its interval, since that limits what the province can lose."""
    interval = totals.interval(arm, ("transplants", player))
    return Cell(figure(interval.mean), interval.span())


def _table(differences: Differences, versus: Arm) -> Table:
    totals, label = differences.totals, called(differences.totals, versus.design)
    rows = {}
    for player in totals.players[versus.point][:_MOST_PROVINCES]:
        rows[player] = {f"transplants under {label}": _own_cell(totals, versus, player)}
        for arm in totals.ranking(versus.point):
            if arm != versus:
                difference = differences.get(arm, versus, "transplants", player)
                rows[player][called(totals, arm.design)] = wording.difference_cell(difference)
    title = f"Each province's gain over {label} in {wording.period(totals, versus.point)}"
    cut = len(totals.players[versus.point]) > _MOST_PROVINCES
    note = f"These are the first {_MOST_PROVINCES} provinces; differences.csv has them all." * cut
    return Table(wording.titled(title, totals, versus.point), "province", rows, note)


def gains_table(differences: Differences, point: int) -> Table | None:
    """With one design, what each province gets, and how much more that is than it could match by itself."""
    totals = differences.totals
    if sides := _sides(differences, point):
        return _table(differences, sides[1])
    if len(totals.players[point]) == 1:
        return None
    arm = totals.arms(point)[0]
    rows = {}
    for player in totals.players[point][:_MOST_PROVINCES]:
        surplus = 0 if arm.design == totals.alone else totals.mean(arm, ("surplus", player))
        rows[player] = {
            "transplants": _own_cell(totals, arm, player),
            "utility above matching alone": Cell("–" if math.isnan(surplus) else figure(surplus, True)),
        }
    note = (
        "The last column is what the joint rounds selected for a province, minus what it could have selected by itself "
        "in them, both before failures. A pair may count in many rounds, so this is not the gain from taking part."
    )
    title = wording.titled(f"Each province in {wording.period(totals, point)}", totals, point)
    return Table(title, "province", rows, note)


def _chart(differences: Differences, arm: Arm, versus: Arm) -> Chart:
    totals = differences.totals
    found = {p: differences.get(arm, versus, "transplants", p) for p in totals.players[arm.point][:_MOST_PROVINCES]}
    draw = partial(
        charts.intervals, {p: gain.interval if gain else None for p, gain in found.items()}, "gain in transplants"
    )
    title = f"Gain under {called(totals, arm.design)} over {called(totals, versus.design)}"
    name = wording.figure_name(totals, arm.point, f"gains-{arm.design + 1}")
    return Chart(name, wording.titled(title, totals, arm.point), draw)


def section(differences: Differences) -> Section:
    totals, blocks = differences.totals, list[Block]()
    for point in wording.points_in_detail(totals):
        blocks += filter(None, (sentence(differences, point), gains_table(differences, point)))
        if sides := _sides(differences, point):
            others, versus = sides
            blocks.append(_chart(differences, others[0], versus))
            if len(others) ** 2 * len(totals.players[point]) > _MOST_FOLDED_CELLS:
                blocks.append("differences.csv has each province's gain against every other design.")
            elif len(others) > 1:
                blocks += [Folded(f"Against {called(totals, a.design)}", [_table(differences, a)]) for a in others]
    return Section("Who gains", blocks)
