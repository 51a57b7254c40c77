"""How sure the comparisons are, and how many replications would decide the others."""

from itertools import combinations

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Block, Cell, Section, Table
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import counted
from kegsim.simulator.study.differences import MOST_REPLICATIONS, Difference, Differences

_DESIGNS_WITH_EVERY_PAIR = 6


def _more_needed(difference: Difference) -> int | None:
    """To two significant figures, since it is an estimate."""
    needed = difference.replications_to_decide()
    return needed and int(float(f"{needed - difference.spread.count:.2g}"))


def sentence(differences: Differences) -> str | None:
    store, found = differences.store, differences.of_main_measure()
    if not found:
        return None
    made, noun = counted(store.replications, "replication"), wording.MEASURES[differences.main].noun
    if store.replications == 1:
        return (
            "One replication gives no interval and decides nothing. Set replications to 10 or more, or set precision."
        )
    unclear = [difference for difference in found if difference.verdict == "unclear"]
    if not unclear:
        return f"The {made} decide every comparison of {noun}."
    text = f"The {made} leave {len(unclear):,} of {counted(len(found), 'comparison')} of {noun} unclear."
    if store.scenario.get("precision") and store.replications == store.scenario["precision"]["max_replications"]:
        text += " That is the most that precision.max_replications allows."
    needed = [more for more in map(_more_needed, unclear) if more is not None]
    if not needed:
        return f"{text} More replications are unlikely to decide {'it' if len(unclear) == 1 else 'them'}."
    which = "it" if len(unclear) == 1 else "them" if len(needed) == len(unclear) else f"{len(needed):,} of them"
    return f"{text} About {max(needed):,} more replications would decide {which}, if the results so far are typical."


def _pairs(differences: Differences, point: int) -> Table | None:
    totals, arms = differences.totals, Standing(differences, point, differences.main).arms
    every = len(arms) <= _DESIGNS_WITH_EVERY_PAIR
    rows = {}
    for arm, versus in combinations(arms, 2) if every else ((arms[0], arm) for arm in arms[1:]):
        if difference := differences.get(arm, versus, differences.main):
            verdict = Cell(wording.verdict_words(differences, difference))
            if difference.verdict == "unclear" and difference.interval.ends:
                more = _more_needed(difference)
                verdict = Cell("unclear", f"needs {f'about {more:,}' if more else f'over {MOST_REPLICATIONS:,}'} more")
            name = f"{totals.labels[arm.design]} minus {totals.labels[versus.design]}"
            rows[name] = {"difference": wording.difference_cell(totals, difference), "verdict": verdict}
    title = wording.titled(f"Paired differences in {wording.MEASURES[differences.main].noun}", totals, point)
    return Table(title, "designs", rows, "differences.csv has every other pair." * (not every)) if rows else None


def section(differences: Differences) -> Section:
    totals, looks = differences.totals, differences.store.looks
    if (lead := sentence(differences)) is None:
        return Section("How sure we are", [])
    method = (
        "Every design meets the same patients in a replication, so designs are compared replication by replication. "
        "The intervals of the differences hold together: the chance that any of them misleads about transplants is "
        "about 5% at most, whichever design comes out on top. The provinces' gains have a 5% of their own. "
        + f"They also allow for up to {looks} looks at the results as replications were added. " * (looks > 1)
        + "They cover chance only, and say nothing of how well the assumptions below fit a real programme."
    )
    blocks: list[Block] = [lead, method]
    points = wording.reading_order(totals)
    blocks += filter(None, (_pairs(differences, point) for point in points[: wording.POINTS_LISTED]))
    if len(points) > wording.POINTS_LISTED:
        blocks.append(f"differences.csv has all {len(points):,} swept points.")
    return Section("How sure we are", blocks)
