"""How sure the comparisons are, and how many replications would decide the others."""

from collections.abc import Sequence
from itertools import combinations

from kegsim.simulator.report import wording
from kegsim.simulator.report.answers import recommendation
from kegsim.simulator.report.content import Block, Cell, Folded, Section, Table
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import called, counted
from kegsim.simulator.study.differences import Difference, Differences, more_replications
from kegsim.simulator.study.statistics import MOST_REPLICATIONS

_DESIGNS_WITH_EVERY_PAIR = 6
_ROWS_UNFOLDED = 20
#: The chance with which an estimated number of replications is enough.
_LIKELY = 0.9
_HOLDING = {"all": "of the differences", "best": "against the best design", "baseline": "against the baseline"}


def _outlook(asked: Sequence[Difference], which: str) -> str:
    likely, lucky = (more_replications(asked, chance) for chance in (_LIKELY, 0.5))
    luck = f"; with luck, {lucky:,} would" if lucky and lucky != likely else ""
    if likely is None:
        return f"Even {MOST_REPLICATIONS:,} more replications may not decide {which}{luck}."
    return f"About {likely:,} more replications would decide {which} nine times in ten{luck}."


def _stopped(differences: Differences) -> str:
    totals, stopped = differences.totals, differences.store.stopped
    if not stopped:
        return ""
    which = wording.listed(
        [f"{called(totals, design)} after {made:,}" for (_, design), made in sorted(stopped.items())]
    )
    if len(totals.players) > 1:
        which = "summary.csv says when"
    return (
        f" Some designs stopped once their comparisons were decided ({which}). Their means allow for how the leader "
        "did in the later replications, and their intervals rest on their own."
    )


def sentence(differences: Differences) -> str | None:
    if of_the_choice := recommendation.certainty(differences):
        return of_the_choice + _stopped(differences)
    store, asked = differences.store, differences.asked()
    if not asked:
        return None
    if any(difference.spread.count == 1 for difference in asked):
        cure = " Set replications to 10 or more, or set precision." * (store.replications == 1)
        return f"One replication gives no interval and decides nothing.{cure}"
    whole = differences.totals.finished == store.planned
    made = f"The {store.replications:,} replications" if whole else "The finished runs"
    unclear = sum(difference.verdict == "unclear" for difference in asked)
    nouns = [differences.totals.words[differences.main].noun, *["a province's own gain"] * any(d.player for d in asked)]
    of = f"the {counted(len(asked), 'comparison').removeprefix('1 ')} asked for ({' and '.join(nouns)})"
    text = f"{made} leave {f'{unclear:,} of ' * (len(asked) > 1)}{of} unclear." if unclear else f"{made} decide {of}."
    if unclear and store.replications == (store.scenario.get("precision") or {}).get("max_replications"):
        text += " That is the most that precision.max_replications allows."
    if unclear:
        text += f" {_outlook(asked, 'it' if unclear == 1 else 'them all')}"
    text += _stopped(differences)
    own = [difference.verdict for difference in differences.of_provinces()]
    if "unclear" in own and len(own) > len(differences.own_changes()):
        text += f" For single provinces, {own.count('unclear'):,} of {counted(len(own), 'comparison')} remain unclear."
    return text


def _pairs(differences: Differences, point: int) -> Table | None:
    totals, arms = differences.totals, Standing(differences, point, differences.main).arms
    every = len(arms) <= _DESIGNS_WITH_EVERY_PAIR
    rows = {}
    for arm, versus in combinations(arms, 2) if every else ((arms[0], arm) for arm in arms[1:]):
        if difference := differences.get(arm, versus, differences.main):
            verdict = Cell(wording.verdict_words(differences, difference))
            if difference.verdict == "unclear" and difference.interval.ends:
                more = more_replications([difference], _LIKELY)
                needed = f"about {more:,}" if more else f"over {MOST_REPLICATIONS:,}"
                verdict = Cell("unclear", f"may need {needed} more")
            name = f"{called(totals, arm.design)} minus {called(totals, versus.design)}"
            rows[name] = {"difference": wording.difference_cell(difference), "verdict": verdict}
    title = wording.titled(f"Paired differences in {differences.totals.words[differences.main].noun}", totals, point)
    return Table(title, "designs", rows, "differences.csv has every other pair." * (not every)) if rows else None


def section(differences: Differences) -> Section:
    totals, looks, several = differences.totals, differences.store.looks, len(differences.store.labels) > 2
    if (lead := sentence(differences)) is None:
        return Section("How sure we are", [])
    method = (
        "Every design meets the same patients in a replication, so designs are compared replication by replication. "
        f"The intervals {_HOLDING[differences.comparisons]} hold together: the chance that any of them misleads about "
        "transplants is about 5% at most, whichever design comes out on top. "
        + "The other pairs of designs have a 5% of their own. " * (differences.comparisons != "all" and several)
        + "The provinces' gains have a 5% of their own. "
        + f"They also allow for up to {looks} looks at the results as replications were added. " * (looks > 1)
        + "A difference that is both rare and large can go unseen in few replications. The intervals "
        "cover chance only, and say nothing of how well the assumptions below fit a real programme."
    )
    blocks: list[Block] = [lead, method]
    points = wording.reading_order(totals)
    tables = [table for point in points[: wording.POINTS_LISTED] if (table := _pairs(differences, point))]
    if len(tables) > 1 and sum(len(table.rows) for table in tables) > _ROWS_UNFOLDED:
        blocks += [tables[0], Folded("The same in the other settings", tables[1:])]
    else:
        blocks += tables
    if len(points) > wording.POINTS_LISTED:
        blocks.append(f"differences.csv has all {len(points):,} swept points.")
    return Section("How sure we are", blocks)
