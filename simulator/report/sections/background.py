"""What a reader needs who has only the report: the designs, the assumptions, the notes and the terms."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from kegsim.scenarios.pools.formats.builder import DRAWN_ARCS
from kegsim.simulator.report import names, wording
from kegsim.simulator.report.content import Definitions, Section, Verbatim
from kegsim.simulator.report.sections import policies
from kegsim.simulator.report.wording import counted, listed, per_cent
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm, Totals

_GENERATORS = {
    "canada": "drawn to resemble the blood groups and sensitisation of Canada's programme",
    "canada_registry": "drawn to resemble those of Canada's running registry",
    "uk": "drawn to resemble those of the United Kingdom's scheme",
    "saidman": "drawn from the model of Saidman and others, which reflects patients in the United States",
    "random": "with compatibilities drawn at random, and no medical detail",
}
_CRITERIA = {"uk": "the United Kingdom's", "spain": "Spain's", "netherlands": "the Dutch", "canada": "Canada's"}
_OBJECTIVES = {
    "count": "the number of transplants",
    "weight": "the total weight of the transplants, which is called welfare",
    "count_then_weight": "the number of transplants, and then their total weight",
}
HINDSIGHT = (
    "Stability and gains from withholding are then hindsight: they say what a province could have gained had it seen "
    "every list, and not that it chose badly."
)
_STARTS = {
    "proposed": "In each round they start from truthful play, which means the same under every design.",
    "alone": "In each round they start from matching at home first.",
    "empty": "In each round they start with nothing withheld or committed.",
}
_TERMS = {
    "pair": "A patient, with a willing donor whose kidney does not suit that patient.",
    "exchange": "A cycle of pairs whose donors give to each other's patients, or a chain that an altruist starts.",
    "province": "Whoever looks after a group of pairs, and decides which of them to share.",
    "design": "The rules by which the programme chooses exchanges.",
    "round": "One occasion on which the waiting pairs are matched.",
    "replication": "One repeat of the whole simulation with new random draws. Figures are means over the replications.",
    "interval": "The range, given under or after a figure, in which the true mean lies with 95% confidence.",
    "verdict": "More or fewer (▲ or ▼) means that the interval excludes zero. Within a percentage means that the "
    "designs are shown to be equivalent. Unclear means that the replications are too few to tell.",
    "withhold": "To keep a pair from the programme, by hiding it or by matching it at home.",
    "truthful": "Sharing every pair, and following the programme's proposal.",
    "stable": "A round is stable, or an equilibrium, if no province could gain by acting differently while the others "
    "stay as they are. It is unknown if the search neither found such a gain nor ruled it out.",
    "shortfall": "A round in which a province is given less than it could have matched by itself.",
    "fair share": "A province's Shapley value: what it adds, on average, to the groups of provinces that it joins.",
    "gain from withholding": "The most that one province was found able to gain in a round, added up over rounds.",
    "cPRA": "Calculated panel-reactive antibody: the share of donors whom a patient's antibodies rule out. The higher "
    "it is, the harder the patient is to match.",
}
_WITHOUT_LUCK = (
    " Means and differences of transplants and their worth have the luck of crossmatches and departures taken out,"
    " which sharpens them without bias, so they differ a little from the counts by round and by group."
)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        inner = (
            (key, f"({_text(v)})" if isinstance(v, dict) else _text(v)) for key, v in value.items() if v is not None
        )
        return ", ".join(f"{key}: {text}" for key, text in inner)
    if isinstance(value, list):
        return ", ".join(f"({_text(item)})" if isinstance(item, dict) else _text(item) for item in value)
    return json.dumps(value).removesuffix(".0") if isinstance(value, bool | float) else str(value)


def designs(store: Store) -> Definitions:
    entries = {}
    for design, title in zip(store.designs, wording.design_titles(store), strict=True):
        sentence = names.design_sentence(design["name"], design.get("summary", ""))
        own = design["options"] | design["settings"]
        if limit := own.pop("max_external_cycle", None):
            sentence += f" An exchange between provinces has at most {limit} pairs."
        if (criteria := _text(own.get("criteria")).lower()) in _CRITERIA:
            sentence += f" What is best is judged by the criteria of {_CRITERIA[criteria]} programme."
            del own["criteria"]
        if (every := own.get("joint_run_every", 1)) > 1:
            sentence += f" The provinces match jointly only once every {every} rounds."
            del own["joint_run_every"]
        if (behaviour := _text(own.get("behaviour"))) in names.BEHAVIOURS:
            sentence += f" {names.behaviour_sentence(behaviour)}"
            del own["behaviour"]
        entries[title] = sentence + (f" Its settings are {_text(own)}." if own else "")
    return Definitions("The designs", entries)


def keys_line(store: Store) -> str:
    """Which key each name in words stands for."""
    keys = dict(zip(wording.design_titles(store), store.labels, strict=True))
    keys |= {names.behaviour_title(name): name for name in behaviour_names(store)}
    pairs = [f"{title} is {key}" for title, key in keys.items() if title != key]
    return f"In the scenario and the CSV files, {listed(pairs, len(pairs))}." if pairs else ""


def _patients(store: Store, point: int) -> str:
    if file := store.setting(point, "pool.file"):
        return f"The patients come from the file {file}."
    generator = store.setting(point, "pool.generator")
    return f"The patients are synthetic, {_GENERATORS.get(generator, f'drawn by the generator {generator}')}."


def setting_line(totals: Totals) -> str:
    """What was simulated, in a line."""
    store, point = totals.store, wording.reading_order(totals)[0]
    file, made = store.setting(point, "pool.file"), counted(store.replications, "replication")
    if store.stopped:
        made = f"{min(store.stopped.values()):,} to {made}"
    patients = f"the patients of {file}" if file else "synthetic patients"
    if any(DRAWN_ARCS in note for note in store.manifest["notes"]):
        patients += f", whose {DRAWN_ARCS}"
    repeats = " (repeats with new random draws)" * (store.replications > 1)
    provinces = " or ".join(
        dict.fromkeys(
            counted(len(players), "province") for players in (totals.players[p] for p in sorted(totals.players))
        )
    )
    periods = listed(list(dict.fromkeys(wording.period(totals, point) for point in sorted(totals.players))), last="or")
    return (
        f"A simulation of kidney exchange with {patients}: {provinces}, {periods}, {made}{repeats}."
        + " Figures are means, with 95% intervals." * (store.replications > 1)
        + _WITHOUT_LUCK * totals.without_luck
    )


def _behaviour_names(store: Store) -> list[str]:
    return sorted({name for point in store.points for name in point["behaviours"]})


def behaviour_names(store: Store) -> list[str]:
    """With those that the long game may switch to."""
    policies = store.manifest.get("long_game", {}).get("policies", {}).values()
    return sorted({*_behaviour_names(store), *(policy["name"] for policy in policies)})


def best_responders(store: Store) -> bool:
    return "best_response" in behaviour_names(store)


def own_lists(store: Store) -> list[int]:
    """The points at which provinces see only their own lists."""
    return [point for point in range(len(store.points)) if store.setting(point, "knowledge") == "own_list"]


def _knowledge(store: Store) -> Iterator[str]:
    own = own_lists(store)
    if len(own) < len(store.points):
        who = "With knowledge: everything, a province" if own else "A province"
        yield f"{who} sees every list and the tie-break. A best responder looks only at this round's selection."
    if own:
        yield (
            "With knowledge: own_list, a province sees only its own list and its part of any proposal. A best "
            "responder seeks the most transplants carried out, allowing for failures and later rounds, by a rule "
            "learnt from pilot runs of each design. That rule is an estimate, and the intervals leave out its error. "
            f"{HINDSIGHT}"
        )


def _pool_and_time(store: Store, point: int) -> Iterator[str]:
    setting = partial(store.setting, point)
    yield _patients(store, point)
    if own := setting("pool.by_player"):
        yield f"Each province starts with a pool of its own ({_text(own)})."
    elif starting := [counted(count, noun) for noun in ("pair", "altruist") if (count := setting(f"pool.{noun}s"))]:
        yield f"The programme starts with {listed(starting)}."
    days, rounds = setting("days_per_round"), counted(setting("rounds"), "round")
    yield f"A replication has {rounds}{f' of {days:g} days' if days else ''}."
    # Before format 3, time moved only from round to round.
    continuous = days and store.version > 2
    if continuous:
        yield (
            "Those who are there at the start wait from day 0, people come and go on any day, and a round's match run "
            "is on its last day."
        )
    if warm_up := setting("warm_up"):
        how = "each province matches alone" if setting("warm_up_apart") else "a centre matches the pairs that all share"
        yield f"Every design starts from the list left by a warm-up of {counted(warm_up, 'round')}, in which {how}."
    rates = (("arrivals.per_round", "pair"), ("arrivals.altruists", "altruist"))
    if own := setting("arrivals.by_player"):
        yield f"Some provinces have arrivals of their own in a round ({_text(own)})."
    if arriving := [counted(setting(key), noun) for key, noun in rates if setting(key)]:
        shares = ", of which the other provinces have their shares" * bool(own)
        yield f"Arrivals {'during a round' if continuous else 'between two rounds'} average {listed(arriving)}{shares}."
    if chance := setting("departures.probability"):
        when = "Over a whole round of waiting, a" if continuous else "After each round, an unmatched"
        yield f"{when} pair leaves with a chance of {per_cent(chance)}."
    if most := setting("departures.after_rounds"):
        yield f"No pair stays for more than {counted(most, 'round')}."


def _exchanges(store: Store, point: int) -> Iterator[str]:
    setting = partial(store.setting, point)
    chains = (
        f"a chain at most {counted(chain, 'transplant')}" if (chain := setting("max_chain")) else "there are no chains"
    )
    yield f"A cycle has at most {setting('max_cycle')} pairs, and {chains}."
    if limit := setting("max_external_cycle"):
        yield f"A cycle between provinces has at most {limit} pairs."
    yield f"The programme and the provinces value {_OBJECTIVES[setting('objective')]}."
    if model := setting("failures.model"):
        yield f"A selected transplant fails with the chance that the failure model ({_text(model)}) gives it."
    elif bands := setting("failures.by_cpra"):
        steps = [f"{per_cent(bands[cpra])} from {cpra}" for cpra in sorted(bands, key=float)]
        yield f"A selected transplant fails with a chance set by its patient's cPRA: {listed(steps, len(steps))}."
    elif chance := setting("failures.probability"):
        yield f"A selected transplant fails with a chance of {per_cent(chance)}."
    if setting("failures.embedded_cycles"):
        yield "When a cycle fails, a shorter cycle within it may go ahead."
    if setting("failures.reoptimise"):
        yield "After failures, the pairs set free are matched again."
    if setting("bridge_donors"):
        yield "The last donor of a chain starts a new chain in a later round."
        if (chance := setting("departures.bridge_donors")) is not None:
            yield f"Before each round she drops out with a chance of {per_cent(chance)}."
    elif chain:
        yield "The last donor of a chain gives to the deceased-donor waiting list, and that gift is counted apart."
    if (every := setting("joint_run_every") or 1) > 1:
        yield f"The provinces match jointly only once every {every} rounds."
    if rules := setting("player_rules"):
        yield f"Some provinces have rules of their own: {_text(rules)}."


def behaviour_words(store: Store, name: str, subject: str) -> str:
    return names.behaviour_sentence(name, store.manifest.get("own_behaviours", {}).get(name, ""), subject)


def _provinces(store: Store, point: int) -> Iterator[str]:
    used = _behaviour_names(store)
    for name in used:
        subject = "Each province" if len(used) == 1 else f"A province whose behaviour is {name}"
        yield behaviour_words(store, name, subject)
    if isinstance(behaviour := store.setting(point, "behaviour"), dict):
        yield f"The behaviours are {_text(behaviour)}."
    if "best_response" in used and len(own_lists(store)) < len(store.points):
        for start in dict.fromkeys(store.setting(p, "dynamics.start") for p in range(len(store.points))):
            yield f"Best responders take turns (dynamics.start: {start}). {_STARTS[start]}"
    if rounds := store.setting(point, "leave_after"):
        yield f"A province leaves for good after {counted(rounds, 'round')} that gave it less than going alone."


def unknown_rounds(totals: Totals) -> str | None:
    """How often the search for a better move was cut short, where that was checked."""
    checked = [point for point in totals.players if totals.store.setting(point, "verdicts") is not False]
    shares = []
    for design, label in enumerate(wording.design_titles(totals.store)):
        arms = [Arm(point, design) for point in checked]
        unknown, joint = (sum(totals.total(arm, m) for arm in arms) for m in (("stability", "unknown"), "joint_rounds"))
        if unknown:
            shares.append(f"{unknown:,.0f} of {joint:,.0f} joint rounds ({per_cent(unknown / joint)}) under {label}")
    text = "The search for a province's best move was limited: it neither found a gain nor ruled one out in"
    return f"{text} {listed(shares)}." if shares else None


def assumptions(differences: Differences) -> Section:
    store, point = differences.store, wording.reading_order(differences.totals)[0]
    topics = {"Patients": _pool_and_time, "Exchanges": _exchanges, "Provinces": _provinces}
    entries = {topic: " ".join(sentences(store, point)) for topic, sentences in topics.items()}
    entries |= policies.assumptions(store, point)
    if set(_behaviour_names(store)) - {"truthful", "internal_first", "alone"} or best_responders(store):
        entries["Knowledge"] = " ".join(_knowledge(store))
    searching = best_responders(store) and len(own_lists(store)) < len(store.points)
    if (unknown := unknown_rounds(differences.totals)) or searching or store.setting(point, "audit"):
        entries["Search"] = (
            f"A province takes the best move found within a limit on work ({_text(store.setting(point, 'budgets'))}), "
            f"which may not be the best there is. {unknown or ''}"
        )
    if own := [label for d, label in enumerate(wording.design_titles(store)) if store.design(point, d)["settings"]]:
        entries["Exceptions"] = f"Under {listed(own)}, the design's own settings take the place of these."
    if sweep := store.scenario["sweep"]:
        varied = listed([f"{key} ({_text(options)})" for key, options in sweep.items()])
        entries["Varied"] = (
            f"The study varies {varied}. The above holds when {wording.condition(differences.totals, point)}."
        )
    if cases := store.scenario.get("cases"):
        changes = "; ".join(f"{wording.case_name(name)} ({_text(keys) or 'no change'})" for name, keys in cases.items())
        shown = wording.case_name(store.points[point]["swept"]["case"])
        entries["Cases"] = Verbatim(f"Every design is run in each of these: {changes}. The above holds in {shown}.")
    if ranges := store.scenario.get("uncertain"):
        drawn = listed([f"{key} from {low:g} to {high:g}" for key, (low, high) in ranges.items()], len(ranges))
        entries["Uncertain"] = (
            f"Each replication draws {drawn}, evenly and for all designs alike, unless its case sets the figure. "
            "The above gives the middle of each range."
        )
    return Section("What was assumed", [Definitions("", entries)])


def notes(differences: Differences) -> Section:
    return Section("Notes on the data", list(map(Verbatim, differences.store.manifest["notes"])))


def terms(differences: Differences) -> Section:
    totals = differences.totals
    needs = {"fair share": "shapley_distance", "gain from withholding": "largest_gain"}
    entries = {term: meaning for term, meaning in _TERMS.items() if term not in needs or totals.has(needs[term])}
    return Section("Terms", [Definitions("", entries)])


def scenario(differences: Differences) -> Section:
    given = differences.store.scenario.items()
    shown = ((k, v) for k, v in given if k not in ("version", "name", "description") and v not in (None, {}, []))
    entries = {key: Verbatim(_text(value)) for key, value in shown}
    return Section("The scenario's keys", [Definitions("", entries)])
