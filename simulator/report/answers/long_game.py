"""Over a whole run, which province is tempted to change its policy, and what does that cost everyone?"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Cell, Chart, Conclusion, Table
from kegsim.simulator.report.sections.switches import tolerance_words
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import listed, per_cent
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.long_game import Cost, Course, LongGame, Switch
from kegsim.simulator.study.statistics import figure

_DEEDS = {
    "truthful": "sharing every pair",
    "internal_first": "matching at home first",
    "alone": "leaving the programme",
    "hold_easy": "holding back its easy pairs",
    "best_response": "withholding whenever that pays in the round",
    "reciprocal": "retaliating",
    "learning": "learning from experience",
}
_SWITCHES_IN_WORDS = 3
_SWITCHES_DRAWN = 4


def _switches(count: int) -> str:
    return f"{count:,} switch{'es' * (count != 1)}"


def _deed(game: LongGame, switch: Switch) -> str:
    label = game.label(policy := switch.after[switch.player])
    return _DEEDS[label] if label == game.rules["policies"][policy]["name"] in _DEEDS else f"playing {label}"


def _unit(game: LongGame, course: Course) -> str:
    return "in weight" if game.store.setting(course.arm.point, "objective") == "weight" else "transplants"


def _gain_words(game: LongGame, course: Course, switch: Switch) -> str:
    """From the fresh replications if there are any, since the gain that was chosen as largest is flattered by luck."""
    gain = switch.fresh or switch.gain
    share = [f"{per_cent(gain.interval.mean / gain.payoff)} of its own"] if gain.payoff else []
    ends = [f"interval {gain.interval.span()}"] if gain.interval.ends else []
    return f"{figure(gain.interval.mean)} {_unit(game, course)} by {_deed(game, switch)} ({'; '.join(share + ends)})"


def _cost_words(cost: Cost) -> str:
    totals = f"from {figure(cost.at_start)} to {figure(cost.at_end)} transplants, a change of {cost.change.text(True)}"
    if cost.change.sign:
        return f"The programme as a whole {'gains' if cost.change.sign > 0 else 'loses'}: it goes {totals}."
    return f"The programme as a whole goes {totals}, which chance could explain."


def _ending_words(game: LongGame, course: Course) -> str:
    if not course.finished:
        return "the long game is unfinished: run the scenario again to complete it"
    if course.status == "cycle":
        return "the switches lead back to policies met before, so they never settle"
    if course.status == "limit":
        return "the search stopped at max_steps, so more switches may pay"
    last = [switch for switch in course.switches if switch.step > len(course.made)]
    further = "further " * bool(course.made)
    if course.status == "stable":
        return f"no {further}switch gains enough to matter" if last else f"there is no {further}switch to try"
    undecided = [switch for switch in last if not switch.decided]
    best = max(undecided, key=lambda switch: switch.gain.interval.mean)
    verb = "is" if len(undecided) == 1 else "are"
    words = f"no {further}switch is shown to pay, but {len(undecided):,} of {len(last):,} {verb} undecided"
    if best.gain.interval.mean <= 0:
        return words
    unconfirmed = ", which fresh replications did not confirm" * bool(best.fresh)
    who = f"{course.players[best.player]} {_deed(game, best)}"
    gain = f"{best.gain.interval.text(True)} {_unit(game, course)}"
    return f"{words}; the largest estimate is for {who}: {gain}{unconfirmed}"


def _story(game: LongGame, course: Course) -> Iterator[str]:
    under, made = f"Under {wording.design_titles(game.store)[course.arm.design]}", course.made
    if not made:
        yield f"{under}, {_ending_words(game, course)}."
        return
    yield f"{under}, {course.players[made[0].player]} gains {_gain_words(game, course, made[0])}."
    if others := [switch for switch in course.switches if (switch.step, switch.decision) == (1, "pays")]:
        tempted = [
            f"{course.players[s.player]} {_deed(game, s)} ({figure(s.gain.interval.mean, True)})" for s in others
        ]
        yield f"Also shown to pay at the start: {listed(tempted)}."
    for switch in made[1:_SWITCHES_IN_WORDS]:
        yield f"Then {course.players[switch.player]} gains {_gain_words(game, course, switch)}."
    if len(made) > _SWITCHES_IN_WORDS:
        yield f"That is followed by {_switches(len(made) - _SWITCHES_IN_WORDS)}."
    yield f"After that, {_ending_words(game, course)}."
    if course.cost:
        yield _cost_words(course.cost)


def _deeds(game: LongGame, switches: Iterable[Switch]) -> list[str]:
    return list(dict.fromkeys(_deed(game, switch) for switch in switches))


def _never_paying(game: LongGame, courses: Sequence[Course]) -> list[str]:
    """The deeds that are shown not to pay, wherever they were tried."""
    switches = [switch for course in courses for switch in course.switches]
    possible = _deeds(game, (switch for switch in switches if switch.decision != "does_not_pay"))
    first = _deeds(game, (switch for switch in switches if switch.step == 1))
    return [deed for deed in first if deed not in possible] if all(course.finished for course in courses) else []


def _headline(differences: Differences, game: LongGame, courses: Sequence[Course], point: int) -> str:
    totals, clauses = differences.totals, []
    if tempting := [course for course in courses if course.made]:
        deeds = _deeds(game, (course.made[0] for course in tempting))
        deed = deeds[0] if len(deeds) == 1 else "changing its policy"
        clauses.append(f"a province gains by {deed} under {wording.names(totals, [c.arm for c in tempting])}")
    if stable := [course.arm for course in courses if not course.made and course.status == "stable"]:
        clauses.append(f"no switch of policy gains enough to matter under {wording.names(totals, stable)}")
    if len(stable) < len(courses) and (never := _never_paying(game, courses)):
        verb = "does" if len(never) == 1 else "do"
        clauses.append(f"{listed(never)} {verb} not pay{' under any design' * (len(courses) > 1)}")
    if undecided := [course for course in courses if not course.made and course.status != "stable"]:
        deeds = _deeds(game, (switch for course in undecided for switch in course.switches if not switch.decided))
        deed = deeds[0] if len(deeds) == 1 else "a change of policy"
        everywhere = len(undecided) == len(courses) > 1
        where = "" if everywhere else f" under {wording.names(totals, [c.arm for c in undecided])}"
        clauses.append(f"it is undecided whether {deed} pays{where}")
    return wording.sentence(totals, point, [f"over {wording.period(totals, point)}, {clauses[0]}", *clauses[1:]])


def _endings(game: LongGame, courses: Sequence[Course], title: str) -> Table:
    rows = {}
    for course in courses:
        cost, change = course.cost, Cell("–")
        if cost and course.profile != course.start:
            change = wording.change_cell(cost.change)
        decided = sum(switch.decided for switch in course.switches)
        rows[wording.design_titles(game.store)[course.arm.design]] = {
            "outcome": Cell(course.status if course.finished else "unfinished"),
            "switches decided": Cell(f"{decided:,} of {len(course.switches):,}"),
            "before any switch": Cell(figure(cost.at_start) if cost else "–"),
            "after": Cell(figure(cost.at_end) if cost and course.made else "–"),
            "change": change,
        }
    return Table(title, "design", rows)


def _first_gains(game: LongGame, courses: Sequence[Course], title: str) -> Iterator[Table]:
    """For each design, a row for each province and a column for each policy."""
    for course in courses:
        first = [switch for switch in course.switches if switch.step == 1]
        cells = {(s.player, s.after[s.player]): wording.change_cell(s.gain.interval) for s in first}
        policies = [policy for policy in game.rules["tried"] if any(policy == to for _, to in cells)]
        titles = wording.policy_titles(game)
        rows = {
            course.players[player]: {titles[policy]: cells.get((player, policy), Cell("–")) for policy in policies}
            for player, _ in cells
        }
        if rows:
            yield Table(f"{title}, under {wording.design_titles(game.store)[course.arm.design]}", "province", rows)


def _picture(differences: Differences, game: LongGame, courses: Sequence[Course], point: int) -> Chart:
    """The largest gains from a first switch under each design, or else the designs' transplants."""
    totals, rows = differences.totals, {}
    for course in courses:
        first = [switch for switch in course.switches if switch.step == 1]
        first.sort(key=lambda switch: (switch.decision != "made", -switch.gain.interval.mean))
        under = f"{wording.called(totals, course.arm.design)}: " * (len(courses) > 1)
        for switch in first[: max(_SWITCHES_DRAWN // len(courses), 1)]:
            rows[f"{under}{course.players[switch.player]} {_deed(game, switch)}"] = (
                switch.fresh or switch.gain
            ).interval
    if not rows:
        return Standing(differences, point).means_chart()
    title = wording.titled("What the most tempting switches gain the province that makes them", totals, point)
    axis = f"its gain {'in ' * (_unit(game, courses[0]) == 'transplants')}{_unit(game, courses[0])}"
    name = wording.figure_name(totals, point, "answer")
    return Chart(name, title, partial(charts.intervals, rows, axis), charts.DOTS)


def answer(differences: Differences, point: int) -> Conclusion | None:
    if (game := differences.long_game) is None:
        return None
    totals, courses = differences.totals, [course for course in game.courses if course.arm.point == point]
    tried = [switch for course in courses for switch in course.switches]
    certainty = (
        "A switch is one province changing its policy for the whole period. "
        f"The replications decided {sum(s.decided for s in tried):,} of the {_switches(len(tried))} tried."
    )
    if any(course.status == "undecided" and course.finished for course in courses):
        certainty += " More replications (long_game.max_replications) would decide more."
    stories = [" ".join(_story(game, course)) for course in courses]
    transplants = wording.titled(f"The long game: transplants in {wording.period(totals, point)}", totals, point)
    gains = wording.titled("What a province gains if it is the first to switch", totals, point)
    return Conclusion(
        _headline(differences, game, courses, point),
        [certainty, tolerance_words(game)],
        [
            _endings(game, courses, transplants),
            _picture(differences, game, courses, point),
            *_first_gains(game, courses, gains),
        ],
        stories,
        question="Would a province gain by changing its policy?",
    )
