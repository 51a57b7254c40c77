"""What a reader must know before trusting the answer, and so is told beside it."""

from collections.abc import Iterator
from itertools import product

from kegsim.simulator.report import wording
from kegsim.simulator.report.sections import background
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.robustness import recommendations
from kegsim.simulator.study.store import VERSION, Store
from kegsim.simulator.study.totals import WITH_GIFTS, Arm

GIFTS = "The last donor of a chain gives to the deceased-donor waiting list, and the answer leaves those gifts out."
_ASSUMED_TIES = {"pessimistic": "assume the worst tie-break", "optimistic": "assume the best tie-break"}


def _gifts_in_every_case(differences: Differences) -> str:
    totals = differences.totals
    changed = [
        wording.condition(totals, point)
        for point in sorted(totals.players)
        if Standing(differences, point).leads() != Standing(differences, point, WITH_GIFTS).leads()
    ]
    if not changed:
        return "Counting them changes no lead that is shown."
    when = wording.listed([f"when {condition}" for condition in changed], 3)
    return f"Counting them changes which leads are shown {when}. differences.csv has both counts."


def _with_gifts(differences: Differences) -> Iterator[str]:
    """The leading comparison at each point shown in detail, counted again."""
    totals, store = differences.totals, differences.store
    yield GIFTS
    if recommendations(differences):
        yield _gifts_in_every_case(differences)
        return
    for point in [] if differences.long_game else wording.points_in_detail(totals):
        standing, counting = Standing(differences, point), Standing(differences, point, WITH_GIFTS)
        top = (standing.others or standing.arms)[0]
        total = f"{totals.interval(top, WITH_GIFTS).text()} transplants in {wording.period(totals, point)}"
        clauses = [f"with them {wording.called(totals, top.design)} gives {total}"]
        rivals = [arm for arm in (standing.baseline, *standing.others) if arm and arm != top][:1]
        sides = {arm: f"against {wording.called(totals, arm.design)}" for arm in rivals}
        for other in (other for swept, other in store.point_pairs if swept == point):
            if not rivals or other == totals.truthful_point(point):
                sides[Arm(other, top.design)] = f"from when {wording.condition(totals, other)}"
        for versus, words in sides.items():
            if gap := differences.get(top, versus, WITH_GIFTS):
                without = wording.difference_cell(differences.get(top, versus)).text
                unit = f" a {gap.per}" * (gap.per != "run")
                clauses.append(f"the change {words} is {wording.change_words(gap)}{unit}, in place of {without}")
        if rivals and counting.leads() != standing.leads():
            clauses.append(f"the ranking differs: {counting.ranking()}")
        yield wording.sentence(totals, point, clauses)


def _unlike(store: Store) -> Iterator[str]:
    """Each way in which the provinces know or do something under one design that they do not under another."""
    points = range(len(store.points))
    responding = background.best_responders(store)
    if responding or any(store.setting(p, "audit") or store.setting(p, "verdicts") is not False for p in points):
        by_ties: dict[str | None, list[str]] = {}
        for point, (index, title) in product(points, enumerate(wording.design_titles(store))):
            design = store.design(point, index)
            default = "pessimistic" if design["name"] == "decentralized" and store.version < 3 else None
            ties = str({key.lower(): value for key, value in design["options"].items()}.get("ties", default)).lower()
            by_ties.setdefault(_ASSUMED_TIES.get(ties), []).append(title)
        if len(by_ties) > 1:
            by_ties[None] = by_ties.pop(None, [])
            parts = (
                f"under {wording.listed(list(dict.fromkeys(ls)))} they {how or 'know the real one'}"
                for how, ls in by_ties.items()
                if ls
            )
            yield f"Provinces reckon with ties differently: {'; '.join(parts)}."
            yield "Leave the option ties unset" + " and run the scenario into a new folder" * (store.version < 3) + "."
    kinds = {
        design.get("decentralized", design["name"] in ("decentralized", "lexicographic"))
        for design in store.designs
        if design["name"] != "alone"
    }
    if responding and len(kinds) > 1 and any("empty" in store.settings(p, "dynamics.start") for p in points):
        yield (
            "With dynamics.start: empty, best responders start from truthful play under a centralized design, but not "
            "under a decentralized one. Use proposed."
        )
    own = {key for p in points for d in range(len(store.designs)) for key in store.design(p, d)["settings"]}
    for key in sorted(key for key in own if responding and key.startswith(("dynamics.", "budgets."))):
        if any(len(set(store.settings(point, key))) > 1 for point in points):
            yield f"Best responders have another {key} under some designs than under others."
    if store.version == 1 and len(store.designs) > 1:
        yield "These runs were made by kegsim 0.1.0, which broke ties differently under different designs."


def beside_the_answer(differences: Differences) -> Iterator[str]:
    totals, store = differences.totals, differences.store
    if totals.finished < store.planned:
        again = " Run the scenario again to complete it." * (store.version == VERSION)
        yield f"Only {totals.finished:,} of {store.planned:,} runs have finished.{again}"
    learning = (point for point in totals.players if store.setting(point, "knowledge") == "own_list")
    if any(any(store.settings(point, "budgets.share_pilots")) for point in learning):
        yield (
            "All replications learnt from the same pilot runs, so the intervals are too narrow and a lead may be "
            "chance. Remove budgets.share_pilots."
        )
    if reasons := list(_unlike(store)):
        yield " ".join(["The designs were not compared alike, so a difference may come from that alone.", *reasons])
    if totals.gifts and differences.main == "transplants":
        yield " ".join(_with_gifts(differences))
    about_strategy = differences.main in ("largest_gain", "unstable_rounds") or any(
        store.setting(point, "audit") for point in totals.players
    )
    own_lists = background.own_lists(store)
    if about_strategy and own_lists:
        where = "Provinces" if len(own_lists) == len(store.points) else "In some of the runs, provinces"
        yield f"{where} see only their own lists. {background.HINDSIGHT}"
    searching = background.responders_know(store, "everything")
    if (about_strategy or searching) and (unknown := background.unknown_rounds(totals, most_named=2)):
        yield f"{unknown} Provinces that searched further might gain more, and might change the answer."
