"""Which uncertain figure matters most."""

from collections.abc import Iterator

from kegsim.simulator.report import wording
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.robustness import hundredth
from kegsim.simulator.study.sensitivity import Effects, effects


def _clearest(differences: Differences, between_designs: bool) -> tuple[Effects, str] | None:
    """The largest effect that is shown, for the size of its case."""

    def size(found: tuple[Effects, str]) -> float:
        each, key = found
        return abs(each.slopes[key].mean) / hundredth(differences.totals, each.arm.point, differences.main)

    shown = ((each, key) for each in effects(differences, between_designs) if (key := each.largest))
    return max(shown, key=size, default=None)


def _effect(differences: Differences, found: Effects, key: str) -> str:
    totals, point = differences.totals, found.arm.point
    noun, label = totals.words[differences.main].noun, called(totals, found.arm.design)
    what = f"the {noun} under {label}"
    if found.versus:
        what = f"the difference in {noun} of {label} from {called(totals, found.versus.design)}"
    low, high = totals.store.setting(point, "uncertain")[key]
    change = f"as it goes from {low:g} to {high:g}, it changes {what} by {found.slopes[key].text(True)}"
    name = wording.key_words(totals.store, key)
    if len(found.slopes) == 1:
        claim = f"{name}, which is uncertain, matters"
    elif found.exceeds_the_rest(key):
        claim = f"of the uncertain figures, {name} matters most"
    else:
        claim = f"{name} matters, though it is not shown to matter more than every other uncertain figure"
    return wording.sentence(totals, point, [f"{claim}{' to the comparison' * bool(found.versus)}: {change}"])


def sentences(differences: Differences) -> Iterator[str]:
    if not differences.store.scenario.get("uncertain"):
        return
    on_gaps, on_totals = _clearest(differences, True), _clearest(differences, False)
    if shown := on_gaps or on_totals:
        yield _effect(differences, *shown)
        if not on_gaps and len(differences.totals.labels) > 1:
            yield "No uncertain figure is shown to change the differences between the designs."
    else:
        yield "These replications do not show that any uncertain figure matters."
