"""The words and figures that every part of a report shares."""

from collections.abc import Mapping, Sequence
from typing import Any

from kegsim.scenarios.text.values import word
from kegsim.simulator.report import phrases
from kegsim.simulator.report.content import Cell
from kegsim.simulator.report.names import BEHAVIOURS, design_title, titles
from kegsim.simulator.report.phrases import listed as listed
from kegsim.simulator.study.differences import Difference, Differences
from kegsim.simulator.study.long_game import LongGame
from kegsim.simulator.study.statistics import Interval, figure
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import DAYS_A_YEAR, Arm, Totals

POINTS_LISTED = 12
DESIGNS_IN_WORDS = 4


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'s' * (count != 1)}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def per_cent(share: float, signed: bool = False) -> str:
    places = 1 if 0 < abs(share) < 0.0995 else 0
    rounded = round(100 * share, places) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}%"


def title_of(store: Store, label: str) -> str:
    """A label as the user may have spelt it."""
    titled = dict(zip(store.labels, design_titles(store), strict=True))
    return titled.get(label) or titled.get(phrases.spelt(label, titled), label)


def options_of(store: Store, label: str) -> dict[str, Any]:
    """Those of a design, by its label as the user may have spelt it."""
    options = {known: store.design(0, index)["options"] for index, known in enumerate(store.labels)}
    return dict(options.get(label) or options.get(phrases.spelt(label, options), {}))


def _of_a_design(store: Store, key: str) -> tuple[str, str]:
    """`mechanisms.LABEL.OPTION` as the option and the label. Both may hold dots."""
    group, *parts = key.split(".")
    for length in range(len(parts) - 1, 0, -1) if word(group) == "mechanisms" else ():
        if word(label := ".".join(parts[:length])) in map(word, store.labels):
            return ".".join(parts[length:]), label
    return key, ""


def key_words(store: Store, key: str) -> str:
    option, label = _of_a_design(store, key)
    if not label:
        return phrases.noun(key)
    return f"{phrases.option_noun(options_of(store, label), option)} under {title_of(store, label)}"


def value_words(store: Store, key: str, value: object) -> str:
    return phrases.value_words(_of_a_design(store, key)[0], value)


def case_name(name: str) -> str:
    return phrases.value_words("case", name)


def clause(store: Store, key: str, value: object) -> str:
    option, label = _of_a_design(store, key)
    return f"{key_words(store, key)} is {phrases.value_words(option, value)}" if label else phrases.clause(key, value)


def stated(key: str, value: object) -> str:
    """A setting as a sentence."""
    return f"{capitalised(phrases.clause(key, value))}."


def condition(totals: Totals, point: int, apart_from: str = "") -> str:
    """What sets a swept point apart, to follow "when". Empty if nothing is swept."""
    clauses = [
        clause(totals.store, key, value)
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
    side = differences.totals.words[difference.measure].comparative(difference.interval.sign)
    return f"{side}, by under {differences.percent:g}%" if max(map(abs, ends)) < difference.tolerance else side


def mean_cell(interval: Interval) -> Cell:
    """What never happened gets no interval."""
    return Cell(figure(interval.mean), interval.span() if interval.mean else "")


def change_cell(change: Interval, share: float | None = None) -> Cell:
    relative = f" ({per_cent(share, True)})" if share else ""
    return Cell(figure(change.mean, True) + relative, change.span(True), change.sign)


def difference_cell(difference: Difference | None) -> Cell:
    return change_cell(difference.interval, difference.share) if difference else Cell("–")


def size(difference: Difference, signed: bool = False) -> str:
    """In per cent, unless the other side has next to nothing."""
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


def described_point(totals: Totals) -> int:
    """The point whose assumptions are told: the first case, or else the first to be read."""
    return min(totals.players) if totals.store.scenario.get("cases") else reading_order(totals)[0]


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
