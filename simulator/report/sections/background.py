"""What a reader needs who has only the report: the designs, the setting, the notes and the terms."""

import math
import re
from typing import Any

from kegsim.scenarios.pools.formats.builder import DRAWN_ARCS
from kegsim.simulator.report import names, phrases, wording
from kegsim.simulator.report.content import Definitions, Section, Verbatim
from kegsim.simulator.report.wording import counted, listed, per_cent
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm, Totals

HINDSIGHT = (
    "Stability and gains from withholding are then hindsight: they say what a province could have gained had it seen "
    "every list, and not that it chose badly."
)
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
    "withhold": "To keep a pair from the centre by not reporting it. Where provinces first choose their own exchanges, "
    "even a truthful one commits some pairs at home.",
    "truthful": "Sharing every pair, and following the programme's proposal.",
    "stable": "A round is stable, or an equilibrium, if no province could gain by acting differently while the others "
    "stay as they are. It is unknown if the search neither found such a gain nor ruled it out.",
    "shortfall below going alone": "A round in which a province is given less than it could have matched by itself.",
    "case": "One account of what might be true, such as how the provinces behave. Every design is run in each.",
    "worst shortfall": "How far a design is behind the best design of a case, in the case where that is furthest. The "
    "safest choice is the design for which it is least.",
    "life-year": "A year that a patient is expected to live because of a transplant, beyond her life on dialysis.",
    "QALY": "A quality-adjusted life-year: a year of life, counted as less than 1 if it is lived in poor health.",
    "fair share": "A province's Shapley value: what it adds, on average, to the groups of provinces that it joins.",
    "gain from withholding": "The most that one province was found able to gain in a round, added up over rounds.",
    "cPRA": "Calculated panel-reactive antibody: the share of donors whom a patient's antibodies rule out. The higher "
    "it is, the harder the patient is to match.",
}
_WITHOUT_LUCK = (
    " Means and differences of transplants and their worth have the luck of crossmatches and departures taken out,"
    " which sharpens them without bias, so they differ a little from the counts by round and by group."
)


def _own_setting(key: str, value: Any) -> str:
    if key == "behaviour" and (name := phrases.spelt(value, names.BEHAVIOURS)) in names.BEHAVIOURS:
        return names.behaviour_sentence(name)
    return wording.stated(key, value)


def designs(store: Store) -> Definitions:
    entries = {}
    for design, title in zip(store.designs, wording.design_titles(store), strict=True):
        own = phrases.leaves(design["options"] | design["settings"])
        settings = [_own_setting(key, value) for key, value in own if value is not None or key in design["settings"]]
        entries[title] = " ".join([names.design_sentence(design["name"], design.get("summary", "")), *settings])
    return Definitions("The designs", entries)


def keys_line(store: Store) -> str:
    """Which key each name in words stands for."""
    keys = dict(zip(wording.design_titles(store), store.labels, strict=True))
    keys |= {names.behaviour_title(name): name for name in behaviour_names(store)}
    pairs = [f'{title} is "{key}"' for title, key in keys.items() if title != key]
    return f"In the scenario and the CSV files, {listed(pairs, len(pairs))}." if pairs else ""


def size(totals: Totals) -> tuple[str, str, str]:
    """How many provinces, how long, and how many replications."""
    store, points = totals.store, sorted(totals.players)
    made = counted(store.replications, "replication")
    if store.stopped:
        made = f"{min(store.stopped.values()):,} to {made}"
    provinces = " or ".join(dict.fromkeys(counted(len(totals.players[point]), "province") for point in points))
    return provinces, listed(list(dict.fromkeys(wording.period(totals, point) for point in points)), last="or"), made


def setting_line(totals: Totals) -> str:
    """What was simulated, in a line."""
    store, file = totals.store, totals.store.setting(wording.reading_order(totals)[0], "pool.file")
    patients = f"the patients of {file}" if file else "synthetic patients"
    if any(DRAWN_ARCS in note for note in store.manifest["notes"]):
        patients += f", whose {DRAWN_ARCS}"
    repeats = " (repeats with new random draws)" * (store.replications > 1)
    return (
        f"A simulation of kidney exchange with {patients}: {', '.join(size(totals))}{repeats}."
        + " Figures are means, with 95% intervals." * (store.replications > 1)
        + _WITHOUT_LUCK * totals.without_luck
    )


def behaviours_played(store: Store) -> list[str]:
    return sorted({name for point in store.points for name in point["behaviours"]})


def _behaviours_at(store: Store, point: int) -> set[str]:
    policies = store.manifest.get("long_game", {}).get("policies", {}).values()
    return {*store.points[point]["behaviours"], *(policy["name"] for policy in policies)}


def behaviour_names(store: Store) -> list[str]:
    """With those that the long game may switch to."""
    return sorted({name for point in range(len(store.points)) for name in _behaviours_at(store, point)})


def best_responders(store: Store) -> bool:
    return "best_response" in behaviour_names(store)


def own_lists(store: Store) -> list[int]:
    """The points at which provinces see only their own lists."""
    return [point for point in range(len(store.points)) if store.setting(point, "knowledge") == "own_list"]


def knowledge_matters(store: Store, point: int) -> bool:
    """It does not where every province follows a fixed habit."""
    return bool(_behaviours_at(store, point) - {"truthful", "internal_first", "alone"})


def responders_know(store: Store, knowledge: str) -> bool:
    """Whether there are best responders with this knowledge. A case in which nobody responds does not count."""
    return any(
        "best_response" in _behaviours_at(store, point)
        and (store.setting(point, "knowledge") or "everything") == knowledge
        for point in range(len(store.points))
    )


def behaviour_words(store: Store, name: str, subject: str) -> str:
    return names.behaviour_sentence(name, store.manifest.get("own_behaviours", {}).get(name, ""), subject)


def unknown_rounds(totals: Totals, most_named: float = math.inf) -> str | None:
    """How often the search for a better move was cut short, where that was checked."""
    checked = [point for point in totals.players if totals.store.setting(point, "verdicts") is not False]
    shares, named = [], []
    for design, title in enumerate(wording.design_titles(totals.store)):
        arms = [Arm(point, design) for point in checked]
        unknown, joint = (sum(totals.total(arm, m) for arm in arms) for m in (("stability", "unknown"), "joint_rounds"))
        if unknown:
            shares.append(unknown / joint)
            named.append(f"{unknown:,.0f} of {joint:,.0f} joint rounds ({per_cent(shares[-1])}) under {title}")
    if not shares:
        return None
    ends = " to ".join(dict.fromkeys(map(per_cent, (min(shares), max(shares)))))
    where = listed(named) if len(named) <= most_named else f"{ends} of the rounds checked, under {len(named)} designs"
    return f"The search for a province's best move was limited: it neither found a gain nor ruled one out in {where}."


def _note(text: str) -> str:
    """The note on a generator's defaults lists keys, whose values the assumptions have told."""
    if supplied := re.fullmatch(r"The \w+ generator supplies( .*)", text):
        nouns = [phrases.noun(key) for key in phrases.NOUNS if f" {key} " in supplied[1]]
        return f"The generator supplies {phrases.all_listed(nouns)}, which the scenario does not set."
    return Verbatim(text)


def notes(differences: Differences) -> Section:
    return Section("Notes on the data", list(dict.fromkeys(map(_note, differences.store.manifest["notes"]))))


def terms(differences: Differences) -> Section:
    totals = differences.totals
    needs = {"fair share": "shapley_distance", "gain from withholding": "largest_gain"}
    used = {term: totals.has(name) for term, name in (needs | {"life-year": "life_years", "QALY": "qalys"}).items()}
    used |= dict.fromkeys(("case", "worst shortfall"), bool(differences.store.scenario.get("cases")))
    entries = {term: meaning for term, meaning in _TERMS.items() if used.get(term, True)}
    return Section("Terms", [Definitions("", entries)])
