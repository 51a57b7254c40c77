"""A scenario's keys and values in words. A key that has none here, such as a plug-in's option, stays as it is."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.dotted import place_in_list
from kegsim.scenarios.text.values import word
from kegsim.simulator.report.names import BEHAVIOURS, behaviour_title

#: Each follows "the", and is followed by "is".
NOUNS = {
    "case": "case",
    "seed": "seed",
    "pool.generator": "generator of patients",
    "pool.options": "generator's setting",
    "pool.file": "file of patients",
    "pool.as_of": "date of the list that the programme starts from",
    "pool.since": "date after which the file's arrivals are copied",
    "pool.pairs": "number of pairs at the start",
    "pool.altruists": "number of altruists at the start",
    "pool.players": "split into provinces",
    "pool.year": "year",
    "pool.probability": "chance that two pairs can exchange",
    "pool.same_cpra": "cPRA of every patient",
    "pool.blood_groups": "mix of blood groups",
    "pool.cpra": "mix of cPRA bands",
    "pool.donor_age.mean": "mean age of donors",
    "pool.donor_age.sd": "standard deviation of donors' ages",
    "pool.patient_age.mean": "mean age of patients",
    "pool.patient_age.sd": "standard deviation of patients' ages",
    "pool.players_file": "file that gives each pair's province",
    "pool.player_column": "column that names the provinces",
    "pool.arcs": "file of compatibilities",
    "pool.decimals": "number of decimals kept in a weight",
    "pool.columns": "reading of the file's columns",
    "pool.date_order": "order of day, month and year in the file",
    "pool.reasons": "reading of the file's reasons for removal",
    "objective": "objective",
    "weights": "weight of a transplant",
    "max_cycle": "longest cycle",
    "max_chain": "longest chain",
    "max_external_cycle": "longest cycle between provinces",
    "rounds": "number of rounds",
    "warm_up": "number of rounds of warm-up",
    "warm_up_apart": "matching apart in the warm-up",
    "days_per_round": "number of days a round",
    "arrivals.per_round": "number of arrivals a round",
    "arrivals.altruists": "number of new altruists a round",
    "arrivals.process": "pattern of arrivals",
    "departures.probability": "chance of leaving after a round",
    "departures.after_rounds": "longest stay in rounds",
    "departures.death_share": "share of departures that are deaths",
    "departures.bridge_donors": "chance that a bridge donor drops out in a round",
    "illness.probability": "chance of falling ill in a round",
    "illness.days": "mean length of an illness in days",
    "failures.probability": "chance that a transplant fails",
    "failures.by_cpra": "chance of failure by cPRA",
    "failures.model": "model of failures",
    "failures.embedded_cycles": "use of shorter cycles within a failed one",
    "failures.reoptimise": "number of times that a round may be matched again after failures",
    "bridge_donors": "use of bridge donors",
    "compatible_pairs.share": "share of compatible pairs",
    "compatible_pairs.admit": "admission of compatible pairs",
    "compatible_pairs.after_rounds": "longest wait of a compatible pair in rounds",
    "compatible_pairs.min_gain": "gain in graft years that a compatible pair asks for",
    "abo_incompatible.share": "share of patients who accept another blood group",
    "abo_incompatible.allow": "use of ABO-incompatible transplants",
    "shipping.places": "latitude and longitude of each province",
    "shipping.distances": "distance between provinces in kilometres",
    "shipping.max_km": "farthest shipment in kilometres",
    "shipping.forbidden": "list of closed routes",
    "behaviour": "provinces' behaviour",
    "knowledge": "provinces' knowledge",
    "joint_run_every": "number of rounds from one joint round to the next",
    "leave_after": "number of bad rounds after which a province leaves",
    "dynamics.start": "start of best responses",
    "dynamics.max_passes": "limit on a best responder's turns in a round",
    "budgets.solver": "limit on work for an exact best response",
    "budgets.search": "limit on work for a search of what to withhold",
    "budgets.exhaustive_pairs": "number of pairs up to which a province tries every move",
    "budgets.exact_lottery": "number of draws up to which a lottery is listed exactly",
    "budgets.samples": "number of samples that stand in for a larger lottery",
    "budgets.share_pilots": "sharing of pilot runs among replications",
    "budgets.pilot_rounds": "number of pilot rounds that provinces learn from",
    "verdicts": "check of each round's stability",
    "trace": "record of who gave to whom",
    "audit": "record of each round's largest gain from withholding",
    "cooperative": "record of fair shares and blocking coalitions",
    "measures": "list of the author's own measures",
    "worth.waiting_death_rate": "death rate on dialysis",
    "worth.graft_death_rate": "death rate with a graft",
    "worth.dialysis_utility": "quality of life on dialysis",
    "worth.graft_utility": "quality of life with a graft",
    "worth.dialysis_cost": "yearly cost of dialysis",
    "worth.first_year_cost": "cost of a transplant's first year",
    "worth.later_year_cost": "cost of a later year",
    "worth.abo_incompatible_extra": "extra cost of another blood group",
    "worth.currency": "currency",
    "worth.price_year": "year of prices",
    "worth.discount_rate": "discount rate",
    "worth.horizon_years": "horizon in years",
    "worth.graft_years": "life of a graft in years",
    "measure": "measure on which designs are compared",
    "baseline": "design that the others are set against",
    "comparisons": "set of comparisons asked for",
    "ceiling": "bound on what hindsight could do",
    "precision.percent": "difference in per cent below which designs are equivalent",
    "precision.max_replications": "limit on replications",
    "long_game.policies": "list of policies that a province may switch to",
    "long_game.players": "list of provinces that may switch",
    "long_game.percent": "gain in per cent below which a switch does not matter",
    "long_game.least_gain": "gain in transplants below which a switch does not matter",
    "long_game.max_replications": "limit on a switch's replications",
    "long_game.max_steps": "limit on switches under one design",
    "search.mechanism": "design that the search improves",
    "search.over": "subject of the search",
    "search.trials": "limit on the search's trials",
    "search.replications": "number of replications in a trial",
    "search.confirm": "number of fresh replications for the search's winner",
    "search.limits.no_worse_than_alone": "limit that no province does worse than by going alone",
    "search.limits.no_worse_in": "list of measures in which the search's winner may be no worse",
    # Those of a province's own rules, and of a design's options.
    "criteria": "order of priorities",
    "runs_every": "number of rounds from one match run at home to the next",
    "joins_at": "round of joining",
    "leaves_at": "round of leaving",
    "max_debt": "cap on a province's debt in kidneys",
    "max_o_debt": "cap on a province's debt in kidneys of group O",
    "max_objections": "number of rejections after which a province gets its best at home",
    "ties": "rule for ties",
    "target": "target",
    "on_objection": "answer to an objection",
    "at_least_alone": "guarantee of what a province gets alone",
}
#: Values that are keys themselves.
_VALUES: Mapping[str, Mapping[str, str]] = {
    "knowledge": {"own_list": "their own lists only"},
    "objective": {"count_then_weight": "count and then weight"},
    "weights": {"pool": "the pool's own", "graft_years": "its expected graft years"},
    "arrivals.process": {"fixed": "even", "poisson": "random (Poisson)"},
    "dynamics.start": {"proposed": "truthful play", "alone": "matching at home first", "empty": "nothing withheld"},
    "comparisons": {"all": "every pair", "best": "those with the best design", "baseline": "those with the baseline"},
    "criteria": {
        "uk": "that of the United Kingdom's programme",
        "spain": "that of Spain's programme",
        "netherlands": "that of the Dutch programme",
        "canada": "that of Canada's programme",
    },
}
#: What reads better than "the noun is the value".
_CLAUSES = {
    "behaviour": {
        "truthful": "provinces share every pair",
        "internal_first": "provinces match at home first",
        "best_response": "each province looks after itself",
    },
    "knowledge": {"own_list": "provinces know only their own lists", "everything": "provinces know everything"},
    "verdicts": {"true": "each round's stability is checked", "false": "no round's stability is checked"},
    "trace": {"true": "who gave to whom is recorded"},
    "audit": {"true": "each round's largest gain from withholding is recorded"},
    "cooperative": {"true": "fair shares and blocking coalitions are recorded"},
    "ceiling": {"true": "the most that hindsight could have done is worked out"},
    "search.limits.no_worse_than_alone": {"true": "the search may leave no province worse off than by going alone"},
}
#: The same for the conditions of a table of points.
_CONDITIONS = {
    "same_province": {"true": "donor and patient share a province", "false": "the kidney goes to another province"},
    "identical_blood": {"true": "the blood groups are identical", "false": "the blood groups differ"},
}
#: The keys that are followed by a province's name, and the group of keys that comes after it.
_BY_PROVINCE = {"player_rules.": "", "pool.by_player.": "pool.", "arrivals.by_player.": "arrivals."}


def listed(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} {last} {len(names) - most + 1} others"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {last} {names[-1]}"


def all_listed(names: Sequence[str]) -> str:
    return listed(names, len(names)) if names else "none"


def spelt(text: object, known: Iterable[str]) -> str:
    """The known name that a user's text stands for, or else that text."""
    return next((name for name in known if word(name) == word(str(text))), str(text))


def leaves(settings: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings as dotted keys, down to those that have a noun."""
    for key, value in settings.items():
        if isinstance(value, dict) and _owned(within + key)[0] not in NOUNS:
            yield from leaves(value, f"{within}{key}.")
        else:
            yield within + key, value


def _owned(key: str) -> tuple[str, str]:
    """A province's own key as the general key and the province, whose name may hold dots."""
    if key.startswith("behaviour."):
        return "behaviour", key.removeprefix("behaviour.")
    for prefix, group in _BY_PROVINCE.items():
        parts = key.removeprefix(prefix).split(".") if key.startswith(prefix) else []
        for length in range(1, len(parts)):
            if (general := group + ".".join(parts[length:])) in NOUNS:
                return general, ".".join(parts[:length])
    return key if key in NOUNS else spelt(key, NOUNS), ""


def noun(key: str) -> str:
    general, province = _owned(key)
    if general == "behaviour" and province:
        return "the default behaviour" if word(province) == "default" else f"{province}'s behaviour"
    return f"the {NOUNS[general]}" + f" for {province}" * bool(province) if general in NOUNS else f"the setting {key}"


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return all_listed([f"{key} {_within(part)}" for key, part in value.items() if part is not None])
    if isinstance(value, list | tuple):
        return all_listed(list(map(_within, value)))
    if value is None or isinstance(value, bool):
        return {None: "not set", True: "on", False: "off"}[value]
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _range(value: Any) -> str | None:
    is_range = isinstance(value, dict) and value and value.keys() <= {"from", "to", "below"}
    return " ".join(f"{end} {_plain(number)}" for end, number in value.items()) if is_range else None


def _within(value: Any) -> str:
    return _range(value) or (f"({_plain(value)})" if isinstance(value, dict | list | tuple) else _plain(value))


def _behaviour(value: Any) -> str:
    if not isinstance(value, dict):
        return behaviour_title(spelt(value, BEHAVIOURS))
    options = {spelt(key, ["name"]): part for key, part in value.items()}
    if "name" in options:
        name = _behaviour(options.pop("name"))
        return name + f" ({_plain(options)})" * bool(options)
    whom = {key: "by default" if word(key) == "default" else f"for {key}" for key in value}
    return all_listed([f"{_behaviour(part)} {whom[key]}" for key, part in value.items()])


def _name(key: object) -> str:
    name = re.sub(r"^(patient|donor)_", r"the \1's ", str(key))
    return name.replace("_", " ").replace("cpra", "cPRA")


def _condition(key: str, value: Any) -> str:
    known = _CONDITIONS.get(spelt(key, _CONDITIONS), {})
    if isinstance(value, list | tuple):
        return f"{_name(key)} is {listed(list(map(_within, value)) or ['none'], len(value) + 1, 'or')}"
    return known.get(spelt(value, known)) or f"{_name(key)} is {_within(value)}"


def _earned(row: Mapping[str, Any]) -> str:
    """What a row of a table of points rewards."""
    conditions = [_condition(key, row[key]) for key in row if key not in ("points", "per")]
    per = f"times {_name(row['per'])} " if "per" in row else ""
    return per + (f"where {all_listed(conditions)}" if conditions else "for every transplant")


def _points(row: Mapping[str, Any]) -> str:
    return f"{_plain(row.get('points', 1))} {_earned(row)}"


def option_noun(options: dict[str, Any], option: str) -> str:
    """One of a design's `options`. A row of its table of points is named by what it rewards."""
    with suppress(InputError):
        if (
            (place := place_in_list(options, option))
            and place[1] == "points"
            and not isinstance(place[0]["points"], list)
        ):
            return f"the number of points {_earned(place[0])}"
    return noun(option)


def _criterion(criterion: Any) -> str:
    def given(name: str, value: Any) -> str:
        if isinstance(value, list) and all(isinstance(row, dict) for row in value):
            return ", plus ".join(map(_points, value)).replace(", plus -", ", minus ")
        return "patients with a cPRA from " * (word(name) == "sensitised") + _plain(value)

    if isinstance(criterion, dict):
        return all_listed([f"{_name(name)} ({given(name, value)})" for name, value in criterion.items()])
    return _name(criterion)


def searched(options: dict[str, Any], over: Mapping[str, Any]) -> str:
    """What a search varies in a design that has these `options`."""

    def tried(option: str, values: Any) -> str:
        return _range(values) or f"among {all_listed([value_words(option, value) for value in values])}"

    return "; ".join(f"{option_noun(options, option)}, {tried(option, values)}" for option, values in over.items())


def value_words(key: str, value: Any) -> str:
    general = _owned(key)[0]
    if general == "case":
        return f'"{value}"'
    # A swept mapping or list is stored as JSON text.
    with suppress(ValueError):
        value = json.loads(value) if isinstance(value, str) and value.startswith(("{", "[")) else value
    if general == "behaviour":
        return _behaviour(value)
    if isinstance(value, list) and general == "long_game.policies":
        return all_listed(list(map(_behaviour, value)))
    if isinstance(value, list) and general == "criteria":
        return ", then ".join(map(_criterion, value))
    if isinstance(value, dict) and general == "failures.by_cpra":
        return all_listed([f"{_plain(chance)} from {cpra}" for cpra, chance in value.items()])
    known = _VALUES.get(general, {})
    return known.get(spelt(value, known)) or _plain(value)


def clause(key: str, value: Any) -> str:
    """As in "the longest cycle is 3"."""
    known = _CLAUSES.get(key, {})
    return known.get(spelt(value, known)) or f"{noun(key)} is {value_words(key, value)}"
