"""A paragraph of methods that an author can paste. It cites only what the study used."""

from collections.abc import Iterator
from importlib import metadata
from itertools import product
from typing import Any

from kegsim.scenarios.pools.formats.builder import DRAWN_ARCS
from kegsim.scenarios.schema.programmes import PROGRAMMES, failure_by_cpra
from kegsim.scenarios.schema.worth import SOURCES
from kegsim.scenarios.text.values import word
from kegsim.simulator.report import names, wording
from kegsim.simulator.report.content import Section
from kegsim.simulator.report.phrases import NOUNS, all_listed
from kegsim.simulator.report.sections import assumptions, background, worth
from kegsim.simulator.report.wording import counted
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Totals

_GAME = "Carvalho and Lodi, arXiv:1911.09207"
_BLOM = "Blom, Smeulders and Spieksma, arXiv:2206.11525"
#: docs/mechanisms.md says how far each design was checked against its source.
_DESIGNS = {
    "decentralized": _GAME,
    "lexicographic": _GAME,
    "rejection_proof": _BLOM,
    "max_internal": _BLOM,
    "mix_and_match": "Ashlagi, Fischer, Kash and Procaccia, Games and Economic Behavior 91, 2015",
    "weight_and_match": "Caragiannis, Filos-Ratsikas and Procaccia, Theoretical Computer Science 589, 2015",
    "bonus": "Ashlagi and Roth, Theoretical Economics 9, 2014",
    "xcm": "Toulis and Parkes, Games and Economic Behavior 91, 2015",
    "opt_in": "Blum and others, arXiv:1609.04051",
    "credits": "Hajaj and others, AAAI 2015",
    "points": "Agarwal and others, American Economic Review 109, 2019",
    "fair_share": "Klimentova and others, Omega 102, 2021, and Benedek and others, arXiv:2109.06788",
}
_BEHAVIOURS = {"learning": "Hart and Mas-Colell, Econometrica 68, 2000"}
_CANADIAN = "the simulator arcaulfield/KidneyPairedDonation"
_CRITERIA = {
    "uk": "kep_solver 4.0.2 and the ENCKEP simulator",
    "spain": "the ENCKEP simulator",
    "netherlands": "the ENCKEP simulator",
    "canada": _CANADIAN,
}
_GENERATORS = {
    "canada": f"Their generator is fitted to the instances of {_GAME}, with default provinces from {_CANADIAN}.",
    "canada_registry": f"Their generator draws on {_CANADIAN}, and its default rates are fitted to the programme's "
    "published figures.",
    "uk": 'Their generator follows Delorme and others, "Improved instance generation for kidney exchange programmes", '
    "2022, with the figures of kep_solver 4.0.2.",
    "saidman": "Their generator follows Saidman and others, Transplantation 81(5), 2006.",
}
_FAILURES = "Table 2 of doi:10.1016/j.ekir.2022.03.023"
_FAMILIES = {
    "all": "all pairs of designs",
    "best": "the comparisons with the best design",
    "baseline": "the comparisons with the baseline",
}


def _everywhere(store: Store, key: str) -> list[Any]:
    """The values that a key takes, each once."""
    found = (store.setting(point, key) for point in range(len(store.points)))
    return list({repr(value): value for value in found if value is not None}.values())


def _software(totals: Totals) -> Iterator[str]:
    store, now = totals.store, metadata.version("kegsim")
    made = store.manifest["versions"]["kegsim"]
    yield (
        f"We simulated kidney exchange with kegsim {made}, which builds on the game of {_GAME}"
        + f", and analysed the runs with kegsim {now}" * (made != now)
        + "."
    )
    seeds, (provinces, periods, replications) = _everywhere(store, "seed"), background.size(totals)
    yield (
        f"The study had {provinces} and {replications} of {periods}, "
        f"with the seed{'s' * (len(seeds) > 1)} {all_listed(list(map(str, seeds)))}."
    )
    if totals.finished < store.planned:
        yield f"Only {totals.finished:,} of its {store.planned:,} runs had finished."


def _patients(store: Store) -> Iterator[str]:
    for file in _everywhere(store, "pool.file"):
        yield assumptions.patients(file, "")
    if any(DRAWN_ARCS in note for note in store.manifest["notes"]):
        yield f"Their {DRAWN_ARCS}."
    for generator in _everywhere(store, "pool.generator"):
        yield assumptions.patients(None, generator)
        yield from filter(None, [_GENERATORS.get(generator)])
    for bands in _everywhere(store, "failures.by_cpra"):
        chances = {float(cpra): chance for cpra, chance in bands.items()}
        if chances == failure_by_cpra(1):
            yield f"The chances of failure by cPRA are from {_FAILURES}."
        elif chances == PROGRAMMES["canada_registry"].failures:
            yield f"The chances of failure by cPRA are those of {_FAILURES}, scaled to fit Canada's programme."


def _cited(title: str, *sources: str | None) -> str:
    return f"{title} ({'; '.join(filter(None, sources))})" if any(sources) else title


def _design(store: Store, index: int, title: str) -> str:
    name = store.designs[index]["name"]
    kind = names.design_title(name) if name in names.DESIGNS else f"the author's own {name}"
    options = (store.design(point, index)["options"].items() for point in range(len(store.points)))
    presets = {word(str(value)): None for given in options for key, value in given if word(key) == "criteria"}
    criteria = (f"criteria modelled on {_CRITERIA[preset]}" for preset in presets if preset in _CRITERIA)
    return _cited(title, kind * (kind != title), f"after {_DESIGNS[name]}" if name in _DESIGNS else None, *criteria)


def _play(totals: Totals) -> Iterator[str]:
    store = totals.store
    designs = [_design(store, index, title) for index, title in enumerate(wording.design_titles(store))]
    yield f"The design{' was' if len(designs) == 1 else 's were'} {all_listed(designs)}."
    if any(design["name"] in _DESIGNS for design in store.designs):
        yield "A design that follows a source is kegsim's version, which was not checked against the full text."
    behaviours = [
        _cited(names.behaviour_title(name), f"a province {names.BEHAVIOURS[name].does}", _BEHAVIOURS.get(name))
        if name in names.BEHAVIOURS
        else f"the author's own {name}"
        for name in background.behaviour_names(store)
    ]
    yield f"The provinces' behaviour{' was' if len(behaviours) == 1 else 's were'} {all_listed(behaviours)}."
    seen = {"everything": "every list", "own_list": "only their own lists"}
    if known := [lists for knowledge, lists in seen.items() if background.responders_know(store, knowledge)]:
        yield f"Self-interested provinces saw {' or '.join(known)}."
    if cases := store.scenario.get("cases"):
        yield f"Every design was run in each case: {all_listed(list(map(wording.case_name, cases)))}."
    for key, how in (("sweep", "We varied"), ("uncertain", "Each replication drew")):
        if keys := store.scenario.get(key):
            drawn = " evenly from a range" * (key == "uncertain")
            yield f"{how} {all_listed([wording.key_words(store, key) for key in keys])}{drawn}."


def _worth(store: Store) -> Iterator[str]:
    valued = [point for point, described in enumerate(store.points) if "graft_columns" in described]
    if any(not store.setting(point, "worth.graft_years") for point in valued):
        yield "Graft survival was estimated from the Living Kidney Donor Profile Index of Massie and others, 2016."
    taken: dict[str, dict[str, None]] = {}
    for inputs, name in product(_everywhere(store, "worth"), SOURCES):
        if name != "abo_incompatible_extra" or "abo_incompatible" in store.manifest["totals"]:
            taken.setdefault(worth.source(name, inputs), {})[f"the {NOUNS[f'worth.{name}']}"] = None
    if taken:
        sources = "; ".join(f"{all_listed(list(inputs))} from {source}" for source, inputs in taken.items())
        yield f"Life-years and savings come from a model with constant rates, which takes {sources}."


def _statistics(differences: Differences) -> Iterator[str]:
    store, totals = differences.store, differences.totals
    if len(store.designs) > 1:
        yield "Within a replication every design met the same patients, so differences are paired."
    if store.replications == 1:
        yield "One replication gives no intervals."
        return
    if totals.without_luck:
        yield "The luck of crossmatches and departures, a term of mean zero, was subtracted from the estimates."
    shared = [_FAMILIES[differences.comparisons]] * (len(store.designs) > 1)
    shared += [f"all {'cases and ' * bool(store.scenario.get('cases'))}swept points"] * bool(store.scenario["sweep"])
    shared += ["all cases"] * bool(store.scenario.get("cases") and not store.scenario["sweep"])
    shared += [f"up to {store.looks} looks at the results"] * (store.looks > 1)
    yield (
        "The 95% intervals are Student's, widened for rare and skewed outcomes"
        + f", and those of differences are corrected by Bonferroni's method over {all_listed(shared)}" * bool(shared)
        + ". They cover chance only."
    )
    if differences.long_game:
        yield "A province changed its policy only if its gain was clear, and was clear again on fresh replications."
    if search := store.manifest.get("search"):
        trials, fresh = counted(len(search["trials"]), "trial"), search["confirmation"]["replications"]
        yield f"The best options of {trials} were judged on {fresh:,} fresh replications."


def paragraph(differences: Differences) -> str:
    store, totals = differences.store, differences.totals
    return " ".join([*_software(totals), *_patients(store), *_play(totals), *_worth(store), *_statistics(differences)])


def section(differences: Differences) -> Section:
    return Section("Methods", [paragraph(differences)])
