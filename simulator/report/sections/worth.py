"""The answer in transplants, life-years and money, and the inputs behind it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from kegsim.scenarios.schema.worth import COSTS, MEASURES, SOURCES, WorthSettings
from kegsim.simulator.measures.worth import death_share
from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Block, Cell, Definitions, Section, Table
from kegsim.simulator.report.phrases import NOUNS
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import LIVES_AND_MONEY, Difference, Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm

_ANSWERED_IN = ("transplants", *LIVES_AND_MONEY)
_DIFFERENCES = "Differences in transplants, life-years and money"

#: The two sides of a difference.
Sides = tuple[Arm, Arm]


def _between_designs(differences: Differences, point: int) -> list[Sides]:
    others, versus = Standing(differences, point, differences.main).against_reference()
    return [(arm, versus) for arm in others]


def _between_points(differences: Differences, point: int) -> list[Sides]:
    """The leading design here, against itself at each point that this one is compared with."""
    others, versus = Standing(differences, point, differences.main).against_reference()
    arm = (others or [versus])[0]
    return [(arm, Arm(other, arm.design)) for swept, other in differences.store.point_pairs if swept == point]


def _found(differences: Differences, sides: Sides) -> list[Difference]:
    return [difference for name in _ANSWERED_IN if (difference := differences.get(*sides, name))]


def _step(store: Store, arm: Arm, versus: Arm) -> str:
    """As in "the longest cycle from 2 to 3"."""
    here, there = (store.points[side.point]["swept"] for side in (arm, versus))
    words = partial(wording.value_words, store)
    moved = [
        f"{wording.key_words(store, key)} from {words(key, there[key])} to {words(key, here[key])}"
        for key in here
        if here[key] != there[key]
    ]
    held = [f" while {wording.clause(store, key, here[key])}" for key in here if here[key] == there[key]]
    return wording.listed(moved) + "".join(held)


def _sentence(differences: Differences, found: Sequence[Difference]) -> str:
    totals, arm, versus = differences.totals, found[0].arm, found[0].versus
    label, other = (called(totals, side.design) for side in (arm, versus))
    transplants, years, money = (difference.interval.text(True) for difference in found)
    span, each = f" in {wording.period(totals, arm.point)}", ""
    if found[0].per != "run":
        span, each = "", f", for each {found[0].per} of the programme"
    changes = (
        f"transplants{span} by {transplants}, life-years by {years}, "
        f"and savings in {totals.store.setting(arm.point, 'worth.currency')} by {money}{each}"
    )
    if arm.point == versus.point:
        other = wording.baseline_words(differences) if versus.design == differences.baseline else other
        return wording.sentence(totals, arm.point, [f"against {other}, {label} changes {changes}"])
    return f"Under {label}, taking {_step(totals.store, arm, versus)} changes {changes}."


def basis(store: Store, point: int) -> str:
    inputs = store.setting(point, "worth")
    end = f"until {wording.counted(years, 'year')} after the last round" if (years := inputs["horizon_years"]) else ""
    return (
        f"Life-years and savings follow the patients {end or 'for life'}, "
        f"discounted by {100 * inputs['discount_rate']:g}% a year, at {inputs['price_year']} prices."
    )


def sentences(differences: Differences) -> list[str]:
    """The first and the last comparison of designs, and the change along what is swept."""
    totals, points = differences.totals, wording.points_in_detail(differences.totals)
    if not totals.has("life_years"):
        return []
    designs = [sides for point in points for sides in _between_designs(differences, point)]
    if len(points) > 1:
        designs = [sides for point in points for sides in _between_designs(differences, point)[:1]]
    designs, swept = [*designs[:1], *designs[1:][-1:]], _between_points(differences, points[-1])[:1]
    # Beside a design that the author chose to compare with, the sweep is about the other designs' distance from it.
    chosen = designs + swept if differences.baseline not in (None, totals.alone) else (swept + designs)[:2]
    texts = [_sentence(differences, found) for sides in chosen if (found := _found(differences, sides))]
    if not texts:
        arm = totals.ranking(points[0])[0]
        transplants, years, money = (totals.interval(arm, name).text() for name in _ANSWERED_IN)
        currency = totals.store.setting(arm.point, "worth.currency")
        gives = f"{transplants} transplants and {years} life-years, and saves {money} {currency}"
        texts = [
            wording.sentence(totals, arm.point, [f"against no programme, {called(totals, arm.design)} gives {gives}"])
        ]
    if differences.long_game:
        texts.insert(0, "Life-years and money are for the designs as they start, before any switch.")
    usual, *others = {basis(totals.store, point) for point in totals.players}
    return [*texts[:-1], f"{texts[-1]} {'The horizon or the discount rate varies too.' if others else usual}"]


def changes(differences: Differences, arm: Arm, versus: Arm) -> str | None:
    """As in "+4.0 (+1.0 to +7.0) transplants, ... life-years and ... CAD saved"."""
    if not differences.totals.has("life_years") or not (found := _found(differences, (arm, versus))):
        return None
    transplants, years, money = (difference.interval for difference in found)
    saved = money.text(True)
    if max(map(abs, money.ends or [money.mean])) >= 1e6:
        saved = f"{money.scaled(1e-6).text(True)} million"
    currency = differences.store.setting(arm.point, "worth.currency")
    return f"{transplants.text(True)} transplants, {years.text(True)} life-years and {saved} {currency} saved"


def tables(differences: Differences) -> list[Table]:
    """Every design against the reference, at each point; or a sole design against itself at other points."""
    totals = differences.totals
    compare = _between_designs if len(totals.labels) > 1 else _between_points
    found: dict[str, dict[str, dict[str, Cell]]] = defaultdict(dict)
    for point in sorted(wording.reading_order(totals)[: wording.POINTS_LISTED]) if totals.has("life_years") else ():
        for arm, versus in compare(differences, point):
            design, other = called(totals, arm.design), called(totals, versus.design)
            title, name = _DIFFERENCES, wording.titled(f"{design} minus {other}", totals, point)
            if arm.point != versus.point:
                name = _step(totals.store, arm, versus)
            elif len(totals.labels) > 2:
                title, name = wording.titled(f"{_DIFFERENCES} from {other}", totals, point), design
            if gaps := _found(differences, (arm, versus)):
                transplants, years, money = (difference.interval for difference in gaps)
                found[title][name + f", a {gaps[0].per}" * (gaps[0].per != "run")] = {
                    "transplants": wording.change_cell(transplants),
                    "life-years": wording.change_cell(years),
                    f"thousands of {totals.words['cost_saved'].noun}": wording.change_cell(money.scaled(1e-3)),
                }
    return [Table(title, "design" if len(totals.labels) > 2 else "comparison", rows) for title, rows in found.items()]


def _means(differences: Differences, point: int) -> Iterator[Table]:
    totals = differences.totals
    arms = {called(totals, arm.design): arm for arm in totals.arms(point)}

    def cells(arm: Arm, names: Sequence[str]) -> dict[str, Cell]:
        return {totals.words[name].noun: wording.mean_cell(totals.interval(arm, name)) for name in names}

    gains = [name for name in MEASURES if name != "deaths"]
    title = wording.titled(f"What the transplants of {wording.period(totals, point)} gain", totals, point)
    yield Table(title, "design", {label: cells(arm, gains) for label, arm in arms.items()})
    if any(totals.total(arm, "deaths") for arm in arms.values()):
        rows = {label: cells(arm, ["deaths"]) for label, arm in arms.items()}
        for label, arm in arms.items():
            rows[label]["other departures"] = Cell(figure(totals.mean(arm, "departed") - totals.mean(arm, "deaths")))
        yield Table(wording.titled("Patients who left without a transplant", totals, point), "design", rows)


def section(differences: Differences) -> Section:
    totals = differences.totals
    blocks: list[Block] = []
    if totals.has("life_years"):
        blocks.append(
            "Each figure is a gain over the same patients' lives without the programme. Each interval here describes "
            "one design by itself; differences.csv compares the designs. The intervals take the inputs as exact."
        )
        blocks += (table for point in wording.points_in_detail(totals) for table in _means(differences, point))
    return Section("What the transplants are worth", blocks)


def _graft_rule(store: Store, point: int) -> str:
    if fixed := store.setting(point, "worth.graft_years"):
        return f"Every graft is expected to last {wording.counted(fixed, 'year')}, as the scenario says."
    columns: Mapping[str, Sequence[int]] = store.points[point]["graft_columns"]
    rule = (
        "A graft is expected to last 14.78 × exp(−0.01239 × LKDPI) years, as in public simulation code. The index is "
        "that of Massie and others, 2016."
    )
    lacking = [
        name + f" ({whole - known:,} of {whole:,})" * bool(known)
        for name, (known, whole) in columns.items()
        if known < whole
    ]
    if not lacking:
        return f"{rule} The pool has every column of the index."
    missing = f"Some of its columns are missing: {', '.join(lacking)}. Those take"
    if not any(known for known, _ in columns.values()):
        missing = "The simpler rule was used, since of its columns the pool has only the donor's age. The rest take"
    return (
        f"{rule} {missing} the values of an assumed transplant: eGFR 100 at age 40 and falling with age, BMI 25, "
        "systolic pressure 120, two HLA-B mismatches and one DR, equal weights, and no term for smoking, race or sex."
    )


def source(name: str, inputs: Mapping[str, Any]) -> str:
    """Where an input of worth comes from."""
    decisive = (name, "currency", "price_year") if name in COSTS else (name,)
    shipped = all(inputs[key] == WorthSettings.model_fields[key].default for key in decisive)
    return SOURCES[name] if shipped else "the scenario"


def _input(name: str, inputs: Mapping[str, Any]) -> str:
    money = f" {inputs['currency']} at {inputs['price_year']} prices" * (name in COSTS)
    meaning = str(WorthSettings.model_fields[name].description).replace("first_year_cost", "the first year's cost")
    return f"{inputs[name]:,.10g}{money}. {meaning} From {source(name, inputs)}."


def assumptions(differences: Differences) -> Section:
    store, point = differences.store, wording.described_point(differences.totals)
    entries = {}
    if "graft_columns" in store.points[point]:
        weights = " These years are the transplants' weights." * (store.setting(point, "weights") != "pool")
        entries["Graft years"] = _graft_rule(store, point) + weights
    if inputs := store.setting(point, "worth"):
        entries["Method"] = (
            "From the day of each transplant, a model with constant rates follows the patient through a working graft, "
            "a return to dialysis and death, and subtracts her life on dialysis. Those who are not transplanted add "
            f"nothing, so no year is counted twice. {basis(store, point)} Graft years are not discounted. Transplants "
            "after the last round, and gifts to the deceased-donor waiting list, are not valued."
        )
        if differences.totals.has("compatible_exchanged"):
            entries["Method"] += (
                " A compatible patient adds only what she gains over her own donor's kidney; her wait is not charged."
            )
        given, leaving = (store.setting(point, f"departures.{key}") for key in ("death_share", "probability"))
        share = death_share(inputs["waiting_death_rate"], given, leaving, store.setting(point, "days_per_round"))
        counted = "no departure is counted as a death, since the scenario gives no share for that"
        if share is not None:
            counted = f"{wording.per_cent(share)} of departures are counted as deaths"
            counted += ", which is what the death rate on dialysis explains" * (given is None)
        entries["Deaths"] = f"Where no file gives the reason, {counted}. Life-years do not depend on this count."
        entries |= {wording.capitalised(NOUNS[f"worth.{name}"]): _input(name, inputs) for name in SOURCES}
    return Section("How years and money were worked out", [Definitions("", entries)] if entries else [])
