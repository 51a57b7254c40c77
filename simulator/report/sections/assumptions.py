"""What was assumed, in sentences. A key that is set and has no sentence of its own gets a plain one."""

from collections.abc import Iterator
from typing import Any

from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.report import names, phrases, wording
from kegsim.simulator.report.content import Definitions, Section
from kegsim.simulator.report.phrases import all_listed, listed
from kegsim.simulator.report.sections import background, policies
from kegsim.simulator.report.wording import counted
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Totals

_GENERATORS = {
    "canada": "drawn to resemble the blood groups and sensitisation of Canada's programme",
    "canada_registry": "drawn to resemble those of Canada's running registry",
    "uk": "drawn to resemble those of the United Kingdom's scheme",
    "saidman": "drawn from the model of Saidman and others, which reflects patients in the United States",
    "random": "with compatibilities drawn at random, and no medical detail",
}
_OBJECTIVES = {
    "count": "the number of transplants",
    "weight": "the total weight of the transplants, which is called welfare",
    "count_then_weight": "the number of transplants, and then their total weight",
}
_STARTS = {
    "proposed": "In each round they start from truthful play, which means the same under every design.",
    "alone": "In each round they start from matching at home first.",
    "empty": "In each round they start with nothing withheld or committed.",
}
#: The heading, the designs, the methods, the inputs of worth and `_variations` tell these.
_TOLD_ELSEWHERE = {
    *("version", "name", "description", "players_are", "mechanisms", "seed", "replications", "worth"),
    *("sweep", "cases", "uncertain"),
}
#: Where the plain sentences about each group of keys go. Those about any other go under "The study".
_GROUPS = {
    "Patients": ("pool", "arrivals", "departures", "illness", "compatible_pairs", "abo_incompatible"),
    "Exchanges": ("weights", "failures", "shipping"),
    "Provinces": ("player_rules", "knowledge", "dynamics", "budgets"),
}


class _Settings:
    """The settings at one point. It remembers which of them a sentence has asked for."""

    def __init__(self, store: Store, point: int) -> None:
        self.store, self.point = store, point
        self._told: set[str] = set()

    def __call__(self, key: str, design: int | None = None) -> Any:
        self._told.add(key)
        return self.store.setting(self.point, key, design)

    def untold(self) -> Iterator[tuple[str, Any]]:
        """Those that differ from their defaults, and that no sentence has asked for."""
        bare = Scenario.model_validate({"pool": {"generator": "random"}, "mechanisms": ["alone"]})
        defaults = dict(phrases.leaves(bare.model_dump(mode="json")))
        for key, value in phrases.leaves(self.store.points[self.point]["scenario"]):
            told = key in self._told or key.partition(".")[0] in _TOLD_ELSEWHERE
            if not told and value not in (None, [], {}, defaults.get(key)):
                yield key, value


def _exactly(chance: float) -> str:
    return f"{100 * chance:.6g}%"


def patients(file: str | None, generator: str) -> str:
    if file:
        return f"The patients come from the file {file}."
    return f"The patients are synthetic, {_GENERATORS.get(generator, f'drawn by the generator {generator}')}."


def _pool_and_time(setting: _Settings) -> Iterator[str]:
    store = setting.store
    yield patients(setting("pool.file"), setting("pool.generator"))
    if starting := [counted(count, noun) for noun in ("pair", "altruist") if (count := setting(f"pool.{noun}s"))]:
        shares = ", but a province with a figure of its own has that in place of its share"
        yield f"The programme starts with {listed(starting)}{shares * bool(setting('pool.by_player'))}."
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
    if arriving := [counted(setting(key), noun) for key, noun in rates if setting(key)]:
        shares = ", of which provinces without a figure of their own have their shares"
        when = "during a round" if continuous else "between two rounds"
        yield f"Arrivals {when} average {listed(arriving)}{shares * bool(setting('arrivals.by_player'))}."
        if process := setting("arrivals.process"):
            yield "Their number is random (Poisson)." if process == "poisson" else "Their number is fixed."
    if chance := setting("departures.probability"):
        when = "Over a whole round of waiting, a" if continuous else "After each round, an unmatched"
        yield f"{when} pair leaves with a chance of {_exactly(chance)}."
    if most := setting("departures.after_rounds"):
        yield f"No pair stays for more than {counted(most, 'round')}."
    if chance := setting("illness.probability"):
        spell = f"{setting('illness.days'):g} days on average" if days else "one round"
        yield f"In a round's time a pair falls ill with a chance of {_exactly(chance)}, and is inactive for {spell}."


def _exchanges(setting: _Settings) -> Iterator[str]:
    chains = (
        f"a chain at most {counted(chain, 'transplant')}" if (chain := setting("max_chain")) else "there are no chains"
    )
    yield f"A cycle has at most {setting('max_cycle')} pairs, and {chains}."
    if limit := setting("max_external_cycle"):
        yield f"A cycle between provinces has at most {limit} pairs."
    yield f"The programme and the provinces value {_OBJECTIVES[setting('objective')]}."
    if model := setting("failures.model"):
        model = phrases.value_words("failures.model", model)
        yield f"A selected transplant fails with the chance that the author's own model gives it ({model})."
    elif bands := setting("failures.by_cpra"):
        steps = [f"{_exactly(bands[cpra])} from {cpra}" for cpra in sorted(bands, key=float)]
        yield f"A selected transplant fails with a chance set by its patient's cPRA: {all_listed(steps)}."
    elif chance := setting("failures.probability"):
        yield f"A selected transplant fails with a chance of {_exactly(chance)}."
    if setting("failures.embedded_cycles"):
        yield "When a cycle fails, a shorter cycle within it may go ahead."
    if times := setting("failures.reoptimise"):
        yield f"After failures, the pairs set free are matched again, up to {counted(times, 'time')} a round."
    if setting("bridge_donors"):
        yield "The last donor of a chain starts a new chain in a later round."
        if (chance := setting("departures.bridge_donors")) is not None:
            yield f"Before each round she drops out with a chance of {_exactly(chance)}."
    elif chain:
        yield "The last donor of a chain gives to the deceased-donor waiting list, and that gift is counted apart."
    if (every := setting("joint_run_every") or 1) > 1:
        yield f"The provinces match jointly only once every {every} rounds."


def _provinces(setting: _Settings) -> Iterator[str]:
    store, shares = setting.store, setting("pool.players")
    if isinstance(shares, dict):
        yield f"The provinces' shares of the patients are in the proportions {phrases.value_words('', shares)}."
    elif shares:
        which = counted(shares, "province") if isinstance(shares, int) else all_listed(shares)
        yield f"The patients are dealt to {which} in equal shares."
    used, behaviour = background.behaviours_played(store), setting("behaviour")
    if len(used) > 1 or isinstance(behaviour, dict):
        yield wording.stated("behaviour", behaviour)
    for name in used:
        subject = "Each province" if len(used) == 1 else f"{names.behaviour_title(name)} means that a province"
        yield background.behaviour_words(store, name, subject)
    if background.responders_know(store, "everything"):
        yield f"Best responders take turns. {_STARTS[setting('dynamics.start')]}"
    if rounds := setting("leave_after"):
        yield f"A province leaves for good after {counted(rounds, 'round')} that gave it less than going alone."


def _knowledge(setting: _Settings) -> Iterator[str]:
    store, own = setting.store, background.own_lists(setting.store)
    if own:
        yield wording.stated("knowledge", setting("knowledge"))
    if any(background.knowledge_matters(store, point) for point in range(len(store.points)) if point not in own):
        who = "A province that knows everything" if own else "A province"
        yield f"{who} sees every list and the tie-break. A best responder then looks only at this round's selection."
    if own:
        yield (
            "A province that sees only its own list also sees its part of any proposal. A best responder then "
            "seeks the most transplants carried out, allowing for failures and later rounds, by a rule "
            f"learnt from pilot runs of each design. That rule is an estimate. {background.HINDSIGHT}"
        )


def _search(totals: Totals, setting: _Settings) -> Iterator[str]:
    store, unknown = totals.store, background.unknown_rounds(totals)
    searching = background.responders_know(store, "everything")
    if unknown or searching or store.setting(setting.point, "audit"):
        yield "A province takes the best move found within a limit on work, which may not be the best there is."
        if solver := setting("budgets.solver"):
            search = setting("budgets.search")
            yield f"In units of about a second, it is {solver:g} for an exact reply and {search:g} for a search."
        yield from filter(None, [unknown])


def _flat(store: Store, point: int) -> dict[str, Any]:
    """Every setting that a case may change, the designs' own among them."""
    found = dict(phrases.leaves(store.points[point]["scenario"]))
    for index, label in enumerate(store.labels):
        design = store.design(point, index)
        found |= phrases.leaves(design["options"] | design["settings"], f"mechanisms.{label}.")
    return {key: value for key, value in found.items() if key != "mechanisms" and not key.startswith("uncertain.")}


def _cases(store: Store, shown: int) -> Iterator[str]:
    """Each case by what sets it apart from the one described, which need not be the scenario as it is written."""
    swept, above = store.points[shown]["swept"], _flat(store, shown)
    yield f"Every design is run in each case. The above holds in {wording.case_name(swept['case'])}."
    for point, described in enumerate(store.points):
        if point != shown and described["swept"] | {"case": swept["case"]} == swept:
            own = dict.fromkeys(above) | _flat(store, point)
            if not background.knowledge_matters(store, point):
                own.pop("knowledge", None)
            changes = [wording.clause(store, key, value) for key, value in own.items() if value != above.get(key)]
            yield f"In {wording.case_name(described['swept']['case'])}, {all_listed(changes or ['nothing differs'])}."


def _variations(totals: Totals, point: int) -> Iterator[tuple[str, str]]:
    store = totals.store
    if own := [title for d, title in enumerate(wording.design_titles(store)) if store.design(point, d)["settings"]]:
        yield "Exceptions", f"Under {all_listed(own)}, the design's own settings take the place of these."
    if sweep := store.scenario["sweep"]:
        varied = [
            f"{wording.key_words(store, key)} ({all_listed([wording.value_words(store, key, v) for v in options])})"
            for key, options in sweep.items()
        ]
        when = wording.condition(totals, point)
        yield "Varied", f"The study varies {all_listed(varied)}." + f" The above holds when {when}." * bool(when)
    if store.scenario.get("cases"):
        yield "Cases", " ".join(_cases(store, point))
    if ranges := store.scenario.get("uncertain"):
        drawn = [f"{wording.key_words(store, key)} from {low:g} to {high:g}" for key, (low, high) in ranges.items()]
        yield (
            "Uncertain",
            f"Each replication draws {all_listed(drawn)}, evenly and for all designs alike, unless its case sets the "
            "figure. The above gives the middle of each range.",
        )


def section(differences: Differences) -> Section:
    store, totals = differences.store, differences.totals
    setting = _Settings(store, wording.described_point(totals))
    topics = {"Patients": _pool_and_time(setting), "Exchanges": _exchanges(setting), "Provinces": _provinces(setting)}
    topics |= policies.assumptions(store, setting)
    if any(background.knowledge_matters(store, point) for point in range(len(store.points))):
        topics["Knowledge"] = _knowledge(setting)
    topics["Best moves"] = _search(totals, setting)
    told = {topic: list(sentences) for topic, sentences in topics.items()}
    for key, value in setting.untold():
        topic = next((topic for topic, groups in _GROUPS.items() if key.partition(".")[0] in groups), "The study")
        if key == "baseline" and differences.baseline is not None:
            value = wording.called(totals, differences.baseline)
        elif key == "measure":
            value = totals.words[differences.main].noun
        elif key == "search.mechanism":
            value = wording.title_of(store, value)
        elif key == "search.limits.no_worse_in":
            value = [totals.words[name].noun if name in totals.words else name for name in value]
        elif key == "search.over":
            value = phrases.searched(wording.options_of(store, store.scenario["search"]["mechanism"]), value)
        told.setdefault(topic, []).append(wording.stated(key, value))
    entries = {topic: " ".join(sentences) for topic, sentences in told.items() if sentences}
    return Section("What was assumed", [Definitions("", entries | dict(_variations(totals, setting.point)))])
