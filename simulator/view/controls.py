"""The page's lists of choices, as `page.vue` takes them."""

from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any

from kegsim.scenarios.schema.dotted import design_of
from kegsim.simulator.report import names, phrases
from kegsim.simulator.view.choices import Choices
from kegsim.simulator.view.menu import Menu, with_options


def _points(menu: Menu) -> tuple[str, dict[str, str]]:
    """The list's label, which names what is swept, and each point's values in words."""
    swept = {name: menu.plan.points[index].swept for name, index in menu.points.items()}
    entries = menu.plan.scenario.mechanisms
    keys = {
        key: design_of(entries, key)[1] if key.startswith("mechanisms.") else key for key in menu.plan.points[0].swept
    }
    nouns = ", ".join(phrases.noun(key).removeprefix("the ") for key in keys.values())

    def words(key: str, value: Any) -> str:
        return str(value) if key == "case" else phrases.value_words(keys[key], value)

    label = "Case" if nouns == "case" else menu.reworded(f"Swept: {nouns}")
    return label, {name: ", ".join(starmap(words, values.items())) for name, values in swept.items()}


def controls(scenarios: Sequence[str], menu: Menu | None, choices: Choices) -> dict[str, Any]:
    """Without a menu, as when the scenario cannot be read, only another scenario can be chosen."""

    def field(name: str, label: str, options: Mapping[str, str] | None = None) -> dict[str, Any]:
        listed = options and [[value, text] for value, text in options.items()]
        return {"name": name, "label": label, "value": str(getattr(choices, name)), "options": listed}

    fields = [field("scenario", "Scenario", {name: name for name in scenarios})]
    if menu is None:
        return {"question": choices.scenario, "fields": fields, "round": None}
    scenario, offer = menu.plan.scenario, menu.offer(choices)
    if choices.point:
        fields.append(field("point", *_points(menu)))
    titles = {key: with_options(names.behaviour_title(named.name), named) for key, named in offer.behaviours.items()}
    fields.append(field("behaviour", "Behaviour", {"": "As in the scenario", **titles}))
    if choices.behaviour:
        players = {"": menu.reworded("Every province")} | {name: name for name in offer.point.players}
        fields.append(field("player", "Played by", players))
    designs = {
        label: title + " (not in the scenario)" * (label not in offer.own) for label, title in offer.designs.items()
    }
    fields += [field("replication", "Replication"), field("design", "Design", designs)]
    fields.append(field("versus", "Compared with", {"": "Nothing", **designs}))
    rounds = offer.point.scenario.rounds
    return {
        "question": scenario.description or scenario.name,
        "fields": fields,
        "round": field("round", "Round", {str(n): f"{n} of {rounds}" for n in range(1, rounds + 1)}),
        "pair": field("pair", "Follow a pair"),
        "ended": choices.round == rounds and choices.step is None,
    }
