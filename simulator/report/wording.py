"""The words and figures that every part of a report shares."""

from collections.abc import Mapping, Sequence

from kegsim.simulator.report.content import Cell
from kegsim.simulator.report.names import BEHAVIOURS, design_title, titles
from kegsim.simulator.study.differences import Difference, Differences
from kegsim.simulator.study.long_game import LongGame
from kegsim.simulator.study.statistics import Interval, figure
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import DAYS_A_YEAR, Arm, Totals

POINTS_LISTED = 12
DESIGNS_IN_WORDS = 4


_KEYS = {
    "case": "the case",
    "pool.pairs": "the number of pairs at the start",
    "pool.altruists": "the number of altruists at the start",
    "pool.year": "the year",
    "pool.players": "the split into provinces",
    "arrivals.per_round": "the number of arrivals a round",
    "failures.probability": "the chance that a transplant fails",
    "departures.probability": "the chance of leaving after a round",
    "max_cycle": "the longest cycle",
    "max_chain": "the longest chain",
    "rounds": "the number of rounds",
    "days_per_round": "the number of days a round",
    "dynamics.start": "where best responses start",
}
_PLAY = {
    "truthful": "provinces share every pair",
    "internal_first": "provinces match at home first",
    "best_response": "each province looks after itself",
}


def listed(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} {last} {len(names) - most + 1} others"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {last} {names[-1]}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'s' * (count != 1)}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def per_cent(share: float, signed: bool = False) -> str:
    places = 1 if 0 < abs(share) < 0.0995 else 0
    rounded = round(100 * share, places) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}%"


def key_words(key: str) -> str:
    group, _, player = key.partition(".")
    if group == "mechanisms":
        return player
    return f"{player}'s behaviour" if group == "behaviour" and player else _KEYS.get(key, key)


def case_name(name: str) -> str:
    return f'"{name}"'


def _clause(key: str, value: object) -> str:
    if key == "behaviour" and value in _PLAY:
        return _PLAY[str(value)]
    return f"{key_words(key)} is {case_name(str(value)) if key == 'case' else value}"


def condition(totals: Totals, point: int, apart_from: str = "") -> str:
    """What sets a swept point apart, to follow "when". Empty if nothing is swept."""
    clauses = [
        _clause(key, value)
        for key, value in totals.store.points[point]["swept"].items()
        if key != apart_from and any(other["swept"][key] != value for other in totals.store.points)
    ]
    return listed(clauses) if clauses else ""


def titled(title: str, totals: Totals, point: int) -> str:
    return f"{title}, when {when}" if (when := condition(totals, point)) else title


def period(totals: Totals, point: int) -> str:
    """How long a run lasts."""
    rounds, years = counted(totals.store.setting(point, "rounds"), "round"), totals.years(point)
    if years is None:
        return rounds
    return counted(round(years, 1), "year") if years >= 0.95 else counted(round(years * DAYS_A_YEAR), "day")


def design_titles(store: Store) -> list[str]:
    return titles([(design["label"], design["name"]) for design in store.designs])


def called(totals: Totals, design: int) -> str:
    """A design's name in words, or the label that the user gave it."""
    return design_titles(totals.store)[design]


def policy_titles(game: LongGame) -> dict[str, str]:
    """By the policies' ids."""
    policies = game.rules["policies"]
    return dict(zip(policies, titles([(p["label"], p["name"]) for p in policies.values()], BEHAVIOURS), strict=True))


def names(totals: Totals, arms: Sequence[Arm]) -> str:
    return listed([called(totals, arm.design) for arm in arms])


def under_each(totals: Totals, figures: Mapping[Arm, str], most: int = DESIGNS_IN_WORDS) -> str:
    return listed([f"{text} under {called(totals, arm.design)}" for arm, text in figures.items()], most)


def sentence(totals: Totals, point: int, clauses: Sequence[str]) -> str:
    """Clauses about a swept point as a sentence. A design's label keeps its letter case."""
    text, when = "; ".join(clauses), condition(totals, point)
    if when:
        return f"When {when}, {text}."
    starts_with_label = any(text.startswith((f"{label} ", f"{label},")) for label in design_titles(totals.store))
    return f"{text if starts_with_label else capitalised(text)}."


def baseline_words(differences: Differences) -> str:
    assert differences.baseline is not None
    label = called(differences.totals, differences.baseline)
    return label.lower() if label == design_title("alone") else label


def verdict_words(differences: Differences, difference: Difference) -> str:
    verdict, ends = difference.verdict, difference.interval.ends
    if verdict == "equivalent":
        return f"within {differences.percent:g}%"
    if verdict == "unclear" or ends is None:
        return "unclear"
    word = differences.totals.words[difference.measure].comparative(difference.interval.sign)
    return f"{word}, by under {differences.percent:g}%" if max(map(abs, ends)) < difference.tolerance else word


def mean_cell(interval: Interval) -> Cell:
    """What never happened gets no interval."""
    return Cell(figure(interval.mean), interval.span() if interval.mean else "")


def change_cell(change: Interval, share: float | None = None) -> Cell:
    relative = f" ({per_cent(share, True)})" if share else ""
    return Cell(figure(change.mean, True) + relative, change.span(True), change.sign)


def difference_cell(difference: Difference | None) -> Cell:
    return change_cell(difference.interval, difference.share) if difference else Cell("–")


def size(difference: Difference, signed: bool = False) -> str:
    """In per cent, unless the other side has nothing."""
    amount, words = (difference.interval.mean, figure) if difference.share is None else (difference.share, per_cent)
    return words(amount if signed else abs(amount), signed)


def change_words(difference: Difference) -> str:
    """As in "+8.0 (+25%; interval +3.0 to +13.0)"."""
    interval = difference.interval
    parts = [per_cent(difference.share, True)] if difference.share else []
    parts += [f"interval {interval.span(True)}"] if interval.ends else []
    return figure(interval.mean, True) + f" ({'; '.join(parts)})" * bool(parts)


def reading_order(totals: Totals) -> list[int]:
    """The points that have results; those with strategic play first, since they answer the question."""
    return sorted(totals.players, key=lambda point: (totals.store.points[point]["truthful"], point))


def points_in_detail(totals: Totals) -> list[int]:
    """The first and the last point, leaving out truthful ones if there are others."""
    points, described = reading_order(totals), totals.store.points
    alike = [point for point in points if described[point]["truthful"] == described[points[0]]["truthful"]]
    return sorted({alike[0], alike[-1]})


def cooperating(totals: Totals, point: int) -> list[Arm]:
    """The designs with results at this point, apart from `alone`."""
    return [arm for arm in totals.arms(point) if totals.store.designs[arm.design]["name"] != "alone"]


def figure_name(totals: Totals, point: int, name: str) -> str:
    return f"point{point + 1}-{name}" if len(totals.store.points) > 1 else name
