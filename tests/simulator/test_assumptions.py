"""What a report says was assumed, and its paragraph of methods."""

import copy
import re
from importlib import metadata

import pytest
import yaml
from invented import invented, planned

from games import ROOT
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.schema.settings import Settings
from kegsim.simulator.report import phrases
from kegsim.simulator.report.sections import assumptions, background, methods, worth

ALIKE = {"pool.generator", "version", "name", "description", "players_are", "mechanisms", "replications"}


def study(**keys):
    return invented(planned(**keys), lambda *key: sum(key), count=2)


def assumed(differences):
    sections = (assumptions.section(differences), worth.assumptions(differences))
    return {topic: text for section in sections for block in section.blocks for topic, text in block.entries.items()}


def schema_keys(model=Scenario, within=""):
    for name, field in model.model_fields.items():
        kinds = [field.annotation, *getattr(field.annotation, "__args__", ())]
        if groups := [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Settings)]:
            named = "*." * (getattr(field.annotation, "__origin__", None) is dict)
            yield from schema_keys(groups[0], f"{within}{name}.{named.replace('*', 'N.B.')}")
        else:
            yield within + name


def test_every_key_has_words():
    told_otherwise = ALIKE | {"sweep", "cases", "uncertain"}
    assert [key for key in schema_keys() if key not in told_otherwise and "the setting" in phrases.noun(key)] == []
    assert phrases.noun("player_rules.N.B..max_cycle") == "the longest cycle for N.B."


def test_no_number_that_is_set_is_left_out():
    """Each key in turn gets a figure that nothing else has, even where the rest of the scenario makes it idle."""
    differences = study(worth=True, days_per_round=30, precision={"percent": 1})
    point = differences.store.points[0]
    written, silent = point["scenario"], []
    schema = dict(phrases.leaves(written))
    words = {"pool.file", "pool.options", "failures.model", "failures.by_cpra", "behaviour", "measure", "baseline"}
    numbers = [
        key
        for key, value in schema.items()
        if key not in ALIKE | words and (value is None or type(value) in (int, float))
    ]
    for key in numbers:
        point["scenario"] = holder = copy.deepcopy(written)
        *parents, last = key.split(".")
        for parent in parents:
            holder = holder[parent]
        holder[last] = 3737 if type(schema[key]) is int else 0.37
        text = " ".join([*assumed(differences).values(), methods.paragraph(differences)])
        silent += [key] * (not re.search(r"0\.37|37%|3,?737", text))
    assert len(numbers) > 50
    assert silent == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"illness": {"probability": 0.1, "days": 40}, "days_per_round": 30}, "10%, and is inactive for 40 days"),
        ({"player_rules": {"A": {"joins_at": 2}}, "rounds": 2}, "The round of joining for A is 2."),
        ({"pool": {"generator": "canada", "by_player": {"Quebec": {"pairs": 7}}}}, "at the start for Quebec is 7."),
        ({"behaviour": {"default": "truthful", "A": "Internal-First"}}, "Matching at home first for A."),
        ({"knowledge": "own_list"}, "Provinces know only their own lists."),
        ({"warm_up": 1, "warm_up_apart": True, "trace": True}, "Who gave to whom is recorded."),
        ({"shipping": {"distances": {"A": {"B": 321}}}}, "in kilometres is A (B 321)"),
        ({"sweep": {"mechanisms.central.max_debt": [1, 2]}}, "debt in kidneys under Central matching (1 and 2)"),
    ],
)
def test_a_key_is_told_in_words(keys, words):
    text = " ".join(assumed(study(**keys)).values())
    assert words in text
    assert not re.search(r"[a-z]_[a-z]|[{}]", text)


def test_a_case_is_told_by_how_it_differs_from_the_one_described():
    cases = {"long": {"max_cycle": 3}, "plain": {}, "capped": {"max_cycle": 3, "mechanisms.central.max_debt": 1}}
    found = assumed(study(cases=cases))
    assert "at most 3 pairs" in found["Exchanges"]
    assert found["Cases"].endswith(
        'holds in "long". In "plain", the longest cycle is 2. '
        'In "capped", the cap on a province\'s debt in kidneys under Central matching is 1.'
    )


@pytest.mark.parametrize("other", ["internal_first", "best_response"])
def test_provinces_are_said_to_see_every_list_only_if_some_best_responder_does(other):
    differences = study(behaviour="best_response", cases={"own": {"knowledge": "own_list"}, "b": {"behaviour": other}})
    found, some_do = assumed(differences), other == "best_response"
    assert ("saw every list or only" if some_do else "saw only their own lists.") in methods.paragraph(differences)
    assert ("knows everything" in found["Knowledge"]) == ("know everything" in found["Cases"]) == some_do
    assert ("take turns" in found["Provinces"]) == some_do


def test_a_designs_options_are_told_in_words():
    criteria = ["transplants", {"points": [{"points": 5, "cpra": {"from": 80}}, {"points": 1, "per": "rounds_waited"}]}]
    designs = [{"name": "central", "criteria": criteria}, {"name": "central", "label": "UK", "criteria": "UK"}]
    entries = background.designs(study(mechanisms=designs, rounds=2).store).entries
    assert entries["Central matching"].endswith(
        "transplants, then points (5 where cPRA is from 80, plus 1 times rounds waited for every transplant)."
    )
    assert entries["UK"].endswith("The order of priorities is that of the United Kingdom's programme.")


def test_a_row_of_points_that_is_varied_is_named_by_what_it_rewards():
    rows = [{"points": 1}, {"points": -3, "donor_blood": ["O", "A"], "same_province": "true"}]
    designs, option = [{"name": "central", "criteria": [{"points": rows}]}], "criteria.points.2.points"
    reward = "where the donor's blood is O or A and donor and patient share a province"
    swept = study(mechanisms=designs, sweep={f"mechanisms.central.{option}": [-3, 4]})
    assert f"the number of points {reward} under Central matching" in assumed(swept)["Varied"]
    searched = study(mechanisms=designs, search={"mechanism": "central", "over": {option: {"from": 0, "to": 9}}})
    assert f"the number of points {reward}, from 0 to 9." in assumed(searched)["The study"]
    assert f"transplant, minus 3 {reward}" in background.designs(searched.store).entries["Central matching"]


def test_the_methods_cite_what_was_used_and_nothing_else():
    sources = (
        "Saidman",
        "Delorme",
        "ekir",
        "Blom",
        "Hart",
        "Wolfe",
        "Barnieh",
        "Massie",
        "Axelrod",
        "ENCKEP",
        "Toulis",
    )

    def cited(**keys):
        text = methods.paragraph(study(seed=4711, **keys))
        assert all(words in text for words in (f"kegsim {metadata.version('kegsim')},", "seed 4711", "2 replications"))
        return {source for source in sources if source in text}

    uk, costs = {"generator": "uk", "pairs": 10}, dict.fromkeys(("dialysis_utility", "graft_utility"), 0.6)
    costs |= dict.fromkeys(("dialysis_cost", "first_year_cost", "later_year_cost", "graft_years"), 9)
    assert cited() == {"Saidman"}
    assert cited(pool=uk, mechanisms=["max_internal"], behaviour="learning") == {"Delorme", "ekir", "Blom", "Hart"}
    assert cited(pool=uk, failures={"by_cpra": {0: 0.2}}) == {"Delorme"}
    assert cited(mechanisms=[{"name": "central", "criteria": "spain"}]) == {"Saidman", "ENCKEP"}
    assert cited(worth=True) == {"Saidman", "Wolfe", "Barnieh", "Massie"}
    assert cited(worth=costs | {"currency": "EUR", "price_year": 2020}) == {"Saidman", "Wolfe"}


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    (version,) = re.findall(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text("utf-8"), re.MULTILINE)
    assert (citation["title"], citation["version"]) == ("kegsim", version)
