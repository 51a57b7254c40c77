"""Could a province gain by withholding? The counts here are of rounds proved one way or the other."""

from collections.abc import Iterator

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Block, Conclusion
from kegsim.simulator.report.sections import strategy
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import names, under_each
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import Arm, Totals


def _asked(differences: Differences, point: int) -> bool:
    store = differences.store
    if store.scenario.get("measure"):
        return differences.main in ("largest_gain", "unstable_rounds")
    return bool(store.setting(point, "audit") and not store.setting(point, "cooperative"))


def _had_a_choice(totals: Totals, arm: Arm) -> bool:
    return totals.total(arm, "joint_rounds") > totals.total(arm, ("stability", "nothing to match"))


def _unstable(totals: Totals, arms: list[Arm]) -> str:
    counts = {arm: (totals.total(arm, "unstable_rounds"), totals.total(arm, "joint_rounds")) for arm in arms}
    return under_each(totals, {arm: f"{part:,.0f} of {whole:,.0f} rounds" for arm, (part, whole) in counts.items()})


def _clauses(differences: Differences, arms: list[Arm]) -> Iterator[str]:
    totals = differences.totals
    tempted = [arm for arm in arms if totals.total(arm, "unstable_rounds")]
    unknown = [arm for arm in arms if arm not in tempted and totals.total(arm, ("stability", "unknown"))]
    stable = [arm for arm in arms if arm not in tempted and arm not in unknown]
    deed = "withholding (hiding) pairs" if all(map(totals.truthful, arms)) else "acting differently"
    sometimes, never = f"a province could gain by {deed}", f"no province could gain by {deed} in any round"
    if differences.main == "unstable_rounds":
        sometimes, never = "the outcome is unstable", "every round is stable"
    elif tempted:
        never = "none could in any round"
    if tempted:
        yield f"{sometimes} in {_unstable(totals, tempted)}"
    if stable:
        yield f"{never} under {names(totals, stable)}"
    if unknown:
        yield f"no gain from {deed} was found under {names(totals, unknown)}, but some rounds are unknown"


def _sentences(differences: Differences, arms: list[Arm]) -> Iterator[str]:
    totals = differences.totals
    if differences.main == "unstable_rounds":
        yield "A round is unstable if some province could gain by withholding pairs or matching differently at home."
    gains = {arm: totals.ratio(arm, "gain_if_unstable", "unstable_rounds") for arm in arms}
    if sizes := {arm: figure(gain) for arm, gain in gains.items() if gain}:
        unit = "weight" if totals.store.setting(arms[0].point, "objective") == "weight" else "transplants"
        yield f"In an unstable round, the largest gain found in {unit} averages {under_each(totals, sizes)}."
    measure = differences.main if differences.main == "largest_gain" else "unstable_rounds"
    least, most = (pick(arms, key=lambda arm: totals.mean(arm, measure)) for pick in (min, max))
    if gap := differences.get(most, least, measure):
        worse, better = names(totals, [most]), names(totals, [least])
        what = "gains found are larger" if measure == "largest_gain" else "unstable rounds found are more frequent"
        if gap.verdict == "more":
            yield f"The {what} under {worse} than under {better}, beyond what chance explains."
        elif gap.verdict == "unclear" and gap.interval.mean:
            yield f"The difference between {worse} and {better} could still be chance, with this many replications."
        else:
            yield f"The replications do not show that the {what} under {worse} than under {better}."


def answer(differences: Differences, played: int) -> Conclusion | None:
    """About truthful play if the study has it, since that is where a temptation shows."""
    totals, twin = differences.totals, differences.totals.truthful_point(played)
    point = twin if twin is not None and twin in totals.players else played
    arms = [arm for arm in wording.cooperating(totals, point) if _had_a_choice(totals, arm)]
    if not arms or not _asked(differences, played) or (table := strategy.stability_table(totals, point)) is None:
        return None
    sentences = list(_sentences(differences, arms))
    if played != point and strategy.checked(totals, played) and (strategic := wording.cooperating(totals, played)):
        ending = "every round ends with no province known to gain by any further change"
        if unstable := [arm for arm in strategic if totals.total(arm, "unstable_rounds")]:
            ending = f"a province could still gain in {_unstable(totals, unstable)}"
        sentences.append(wording.sentence(totals, played, [ending]))
    headline = wording.sentence(totals, point, list(_clauses(differences, arms)))
    blocks: list[Block] = [table, strategy.stability_chart(totals, arms), Standing(differences, played).table()]
    question = "Could a province gain by withholding pairs?"
    return Conclusion(headline, sentences, blocks, question=question)
