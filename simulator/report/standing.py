"""Which design does best at one swept point: in words, as a table and as paired differences."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import combinations, permutations

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Cell, Chart, Table
from kegsim.simulator.report.wording import called, names
from kegsim.simulator.study.differences import Difference, Differences
from kegsim.simulator.study.robustness import recommendations
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import WITH_GIFTS, Arm


class Standing:
    """The designs at one point, the best mean of `measure` first. Every claim rests on a verdict."""

    def __init__(self, differences: Differences, point: int, measure: str = "transplants") -> None:
        self.differences, self.point, self.measure = differences, point, measure
        self.totals = totals = differences.totals
        self.words = totals.words[measure]
        self.better = 1 if self.words.more_is_better else -1
        self.arms = sorted(totals.arms(point), key=lambda arm: -self.better * totals.mean(arm, measure))
        self.baseline = next((arm for arm in self.arms if arm.design == differences.baseline), None)
        self.others = [arm for arm in self.arms if arm != self.baseline]

    def against_reference(self) -> tuple[list[Arm], Arm]:
        """The other designs, the safest or else the best first, and the baseline or else the scenario's first."""
        reference = self.baseline or min(self.arms)
        safest = [found.leader for found in recommendations(self.differences) if self.point in found.cases]
        others = (arm for arm in self.arms if arm != reference)
        return sorted(others, key=lambda arm: arm.design not in safest), reference

    def _difference(self, arm: Arm, versus: Arm) -> Difference | None:
        return self.differences.get(arm, versus, self.measure)

    def _beats(self, arm: Arm, versus: Arm) -> bool:
        difference = self._difference(arm, versus)
        return difference is not None and difference.interval.sign == self.better

    def _equivalent(self, arms: list[Arm]) -> bool:
        found = (self._difference(*pair) for pair in combinations(arms, 2))
        return all(difference and difference.verdict == "equivalent" for difference in found)

    def _size(self, arms: list[Arm], versus: Arm) -> str:
        """By how much these designs, each shown to differ in the same direction, differ from `versus`."""
        found = [difference for arm in arms if (difference := self._difference(arm, versus))]
        found.sort(key=lambda difference: abs(difference.interval.mean))
        ends = (found[0], found[-1])
        in_per_cent = all(end.share is not None for end in ends)
        sizes = [wording.size(end) if in_per_cent else figure(abs(end.interval.mean)) for end in ends]
        return f"{' to '.join(dict.fromkeys(sizes))} {self.words.comparative(found[0].interval.sign)} {self.words.noun}"

    def _against_baseline(self) -> str | None:
        if self.baseline is None or not self.others:
            return None
        base = self.baseline
        if not (arms := [arm for arm in self.others if self._beats(arm, base)]):
            arms = [arm for arm in self.others if self._beats(base, arm)]
        if not arms:
            return None
        subject = f"{names(self.totals, arms)} give{'s' * (len(arms) == 1)}"
        if len(arms) > wording.DESIGNS_IN_WORDS:
            subject = f"{len(arms)} of the {len(self.others)} other designs give"
        if len(arms) == len(self.others) > 1:
            cooperate = set(arms) == set(wording.cooperating(self.totals, self.point))
            subject = "cooperating gives" if cooperate else "the other designs give"
        return f"{subject} {self._size(arms, base)} than {wording.baseline_words(self.differences)}"

    def _at_the_top(self) -> str:
        totals, top, noun = self.totals, self.arms[0], self.words.noun
        if all(self._beats(top, arm) for arm in self.arms[1:]):
            leader, second = names(totals, [top]), self.arms[1]
            if len(self.arms) == 2:
                return f"{leader} gives {self._size([top], second)} than {names(totals, [second])}"
            return f"{leader} gives the {self.words.superlative} {noun}"
        level = sorted(arm for arm in self.arms if not self._beats(top, arm))
        place = "" if len(level) == len(self.arms) else " at the top"
        if self._equivalent(level):
            agree = f"their {noun} agree{'s' * (not self.words.countable)} within {self.differences.percent:g}%"
            return f"{names(totals, level)} are equivalent{place}: {agree}"
        if not place and not any(self._beats(*pair) for pair in combinations(self.arms, 2)):
            between = names(totals, level) if len(level) <= wording.DESIGNS_IN_WORDS else f"the {len(level)} designs"
            return f"these replications show no clear difference in {noun} between {between}"
        leaders = names(totals, level) if len(level) <= wording.DESIGNS_IN_WORDS else f"{len(level)} leading designs"
        return f"these replications cannot tell which of {leaders} does best" + f" on {noun}" * (
            self.measure != "transplants"
        )

    def leads(self) -> set[tuple[Arm, Arm]]:
        """Each design with one that it is shown to beat."""
        return {pair for pair in permutations(self.arms, 2) if self._beats(*pair)}

    def ranking(self) -> str:
        """Every lead that is shown, and no other."""
        totals = self.totals
        leaders: dict[tuple[Arm, ...], list[Arm]] = defaultdict(list)
        for arm in self.arms:
            if behind := tuple(other for other in sorted(self.arms) if self._beats(arm, other)):
                leaders[behind].append(arm)
        if not leaders or len(self.arms) > wording.DESIGNS_IN_WORDS:
            return "; ".join(self._clauses(sizes=False))
        level = [pair for pair in combinations(self.arms, 2) if not self._beats(*pair)]
        if not level and len(self.arms) > 2:
            order = ", then ".join(called(totals, arm.design) for arm in self.arms[1:])
            return f"{self._at_the_top()}, then {order}"
        more = f"{self.words.comparative(self.better)} {self.words.noun}"
        leads = [
            f"{names(totals, sorted(ahead))} give{'s' * (len(ahead) == 1)} {more} than {names(totals, behind)}"
            for behind, ahead in leaders.items()
        ]
        return ", and ".join(leads) + ", with no other lead shown" * bool(level)

    def finding(self) -> str:
        return wording.sentence(self.totals, self.point, self._clauses())

    def _clauses(self, sizes: bool = True) -> list[str]:
        totals, top = self.totals, self.arms[0]
        if len(self.arms) == 1:
            amount = f"{figure(totals.mean(top, self.measure))} {self.words.noun}"
            return [f"{names(totals, [top])} gives {amount} in {wording.period(totals, self.point)}"]
        if max(map(totals.replications, self.arms)) == 1:
            return ["one replication cannot tell the designs apart"]
        against = self._against_baseline() if sizes else None
        if against and len(self.arms) == 2:
            return [against]
        return [clause for clause in (against, self._at_the_top()) if clause]

    def sentences(self) -> Iterator[str]:
        """What supports the finding."""
        totals, top = self.totals, self.arms[0]
        versus = self.baseline if self.baseline not in (None, top) else next(iter(self.arms[1:]), None)
        if versus is None or (difference := self._difference(top, versus)) is None:
            return
        means = [figure(totals.mean(arm, self.measure)) for arm in (top, versus)]
        yield (
            f"In {wording.period(totals, self.point)}, {names(totals, [top])} averages {means[0]} {self.words.noun} "
            f"and {names(totals, [versus])} {means[1]}, a difference of {difference.interval.text(True)}."
        )
        if behind := [arm for arm in self.others if self._beats(top, arm) and arm != versus]:
            verb = "gives" if len(behind) == 1 else "give"
            yield f"Against {names(totals, [top])}, {names(totals, behind)} {verb} {self._size(behind, top)}."

    def table(self) -> Table:
        totals, rows = self.totals, {}
        versus = self.baseline or self.arms[0]
        years = totals.years(self.point) if self.measure == "transplants" else None
        for arm in self.arms:
            row = {self.words.noun: wording.mean_cell(totals.interval(arm, self.measure))}
            if years:
                row["a year"] = Cell(figure(totals.mean(arm, self.measure) / years))
            if len(self.arms) > 1:
                row |= self._compared(arm, versus)
            rows[called(totals, arm.design)] = row
        title = f"{wording.capitalised(self.words.noun)} in {wording.period(totals, self.point)}"
        return Table(wording.titled(title, totals, self.point), "design", rows)

    def _compared(self, arm: Arm, versus: Arm) -> dict[str, Cell]:
        difference = self._difference(arm, versus)
        cells = {
            f"against {called(self.totals, versus.design)}": wording.difference_cell(difference),
            "verdict": Cell(wording.verdict_words(self.differences, difference) if difference else "–"),
        }
        if self.measure == "transplants" and self.totals.gifts:
            cells["counting gifts too"] = wording.difference_cell(self.differences.get(arm, versus, WITH_GIFTS))
        return cells

    def _chart(self, name: str, arms: list[Arm], versus: Arm) -> Chart:
        found = {called(self.totals, arm.design): self._difference(arm, versus) for arm in arms}
        rows = {label: gap.interval if gap else None for label, gap in found.items()}
        noun = f"{wording.capitalised(self.words.noun)} in {wording.period(self.totals, self.point)}"
        title = wording.titled(f"{noun} against {called(self.totals, versus.design)}", self.totals, self.point)
        draw = partial(charts.intervals, rows, f"difference in {self.words.noun}")
        return Chart(wording.figure_name(self.totals, self.point, name), title, draw, charts.DOTS)

    def charts(self) -> list[Block]:
        """The baseline has a chart of its own, since its distance would hide the differences between the others."""
        drawn: list[Block] = []
        if self.baseline and self.others:
            drawn.append(self._chart("transplants", self.others, self.baseline))
        if len(self.others) > 1:
            drawn.append(self._chart("differences", self.others[1:], self.others[0]))
        return drawn or [self.means_chart()]

    def means_chart(self) -> Chart:
        totals, noun = self.totals, self.words.noun
        rows = {called(totals, arm.design): totals.interval(arm, self.measure) for arm in self.arms}
        title = wording.titled(
            f"{wording.capitalised(noun)} in {wording.period(totals, self.point)}", totals, self.point
        )
        name = wording.figure_name(totals, self.point, "transplants")
        return Chart(name, title, partial(charts.bars, rows, noun), charts.BARS)
