"""What a search may try, checked before any work starts, and the scenarios that try it."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kegsim.game import limits, streams
from kegsim.game.errors import InputError, quoted, suggest
from kegsim.scenarios.schema.cases import study_points
from kegsim.scenarios.schema.dotted import design_of, field_of, set_in_entry
from kegsim.scenarios.schema.loading import Origin, validated
from kegsim.scenarios.schema.players import same_name
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.schema.search import SearchSettings
from kegsim.scenarios.text.values import word
from kegsim.simulator.model.setup import Point, Setup

Options = Mapping[str, Any]

_LEAST_TO_TRY, _LEAST_TO_CONFIRM = 5, 40
_MOST_LISTED = 50


@dataclass(frozen=True)
class Axis:
    """An option's `listed` values, or else its range. The ends are `int` if it takes only whole numbers."""

    listed: Sequence[Any] = ()
    ends: tuple[float, float] = (0, 0)

    @property
    def every(self) -> Sequence[float]:
        """All its places, if they are few. A listed value's place is its number in the list."""
        low, high = self.ends
        if self.listed:
            return range(len(self.listed))
        return (
            range(low, high + 1) if isinstance(low, int) and isinstance(high, int) and high - low < _MOST_LISTED else ()
        )

    def value(self, place: float) -> Any:
        """A range is cut into a few hundred steps, which keeps the result readable and points short."""
        low, high = self.ends
        if self.listed:
            return self.listed[int(place)]
        if isinstance(low, int) or low == high:
            return place
        return min(max(round(place, 2 - math.floor(math.log10(high - low))), low), high)


class Candidates:
    def __init__(self, settings: SearchSettings, setup: Setup, points: Sequence[Point]) -> None:
        self.settings, self._setup, self._points = settings, setup, points
        scenario, origin, designs = setup.scenario, setup.origin, points[0].designs
        self._labels = [design.label for design in designs]
        #: For scenarios made here, whose keys are on no line of the user's file.
        self.origin = Origin("", origin.folder, {})
        self.replications = settings.replications or max(scenario.replications, _LEAST_TO_TRY)
        self.confirm = settings.confirm or max(2 * self.replications, _LEAST_TO_CONFIRM)
        #: The number of the design that is searched, and of the first in which provinces go alone.
        self.design = self._searched()
        self.alone = next((d for d, design in enumerate(designs) if design.mechanism.name == "alone"), None)
        with origin.at("search"):
            if scenario.sweep:
                raise InputError("finds one set of options, so it cannot follow a sweep. Give those values as cases.")
            if settings.limits.no_worse_than_alone and self.alone is None:
                raise InputError("no_worse_than_alone needs the design alone. Add it to mechanisms.")
            runs = len(points) * (settings.trials * self.replications + 2 * self.confirm)
            limits.require(runs, limits.RUNS, "runs", "Lower trials, replications or confirm.")
        self.axes = {}
        for option, given in settings.over.items():
            with origin.at("search", "over", option):
                self.axes[option] = self._axis(option, given)

    def _searched(self) -> int:
        wanted, labels = self.settings.mechanism, self._labels
        matching = [wanted] if wanted in labels else [label for label in labels if same_name(label, wanted)]
        if len(matching) != 1:
            place = self._setup.origin.place("search", "mechanism")
            raise InputError(f"{place}: {quoted(wanted)} is not among the mechanisms. {suggest(wanted, labels)}")
        return labels.index(matching[0])

    def _axis(self, option: str, given: list[Any] | dict[str, Any]) -> Axis:
        scenario = self._setup.scenario
        if word(option) in ("name", "label", ""):
            raise InputError("is not an option. To compare designs, list them in mechanisms.")
        for case, keys in scenario.cases.items():
            for key in (key for key in keys if field_of(Scenario, key) == "mechanisms"):
                design, fixed = design_of(scenario.mechanisms, key)
                if design == self.design and word(fixed) == word(option):
                    raise InputError(f"is also set by the case {quoted(case)}. Keep one.")
        if isinstance(given, list):
            self._check(option, given)
            return Axis(listed=given)
        low, high = given["from"], given["to"]
        self._check(option, [low, high])
        try:
            self._check(option, [low + (high - low) / math.pi])
        except InputError:
            self._check(option, (axis := Axis(ends=(int(low), int(high)))).every)
            return axis
        return Axis(ends=(float(low), float(high)))

    def _check(self, option: str, values: Sequence[Any]) -> None:
        scenario = self.scenario([self.design], {number: {option: value} for number, value in enumerate(values)})
        setup = Setup(scenario, self.origin)
        setup.sources = self._setup.sources
        self.require_equal_spans(setup.every_point(study_points(scenario, self.origin)))

    def require_equal_spans(self, points: Sequence[Point]) -> None:
        if any(ours.scenario.rounds < own.scenario.rounds for ours, own in zip(points, self._points, strict=True)):
            raise InputError("some trials have no match run in the last round. Make rounds a multiple of every period.")

    def entry(self, design: int, options: Options, label: str | None = None) -> dict[str, Any]:
        """That design's entry of `mechanisms`, with these options."""
        entry = self._setup.scenario.mechanisms[design]
        changed = copy.deepcopy(entry) if isinstance(entry, dict) else {"name": entry}
        for option, value in {"label": label or self._labels[design], **options}.items():
            set_in_entry(changed, option, value)
        return changed

    def scenario(self, designs: Sequence[int], trials: Mapping[int, Options], fresh: bool = False) -> Scenario:
        """These of the scenario's designs, and then these trials. If `fresh`, on draws that no trial has met."""
        own = self._setup.scenario
        entries = [(design, self.entry(design, {})) for design in designs]
        entries += [
            (self.design, self.entry(self.design, options, f"{self._labels[self.design]}, trial {number}"))
            for number, options in trials.items()
        ]

        def carried_over(keys: Mapping[str, Any]) -> dict[str, Any]:
            """What is said of a design goes for its trials too."""
            found: dict[str, Any] = {}
            for key, value in keys.items():
                if field_of(Scenario, key) == "mechanisms":
                    design, option = design_of(own.mechanisms, key)
                    found |= {f"mechanisms.{e['label']}.{option}": value for d, e in entries if d == design}
                elif fresh and field_of(Scenario, key) == "seed":
                    found[key] = streams.key(str(value), "confirmation") % 2**53
                else:
                    found[key] = value
            return found

        data = own.model_dump(exclude_unset=True, exclude={"search", "precision", "long_game", "baseline", "ceiling"})
        data |= carried_over({"seed": own.seed}) | {
            "mechanisms": [entry for _, entry in entries],
            "cases": {case: carried_over(keys) for case, keys in own.cases.items()},
            "comparisons": "all",
            "replications": self.confirm if fresh else self.replications,
        }
        if not fresh and any(point.scenario.knowledge == "own_list" for point in self._points):
            # Trials only pick a winner, and nothing is claimed from them.
            data["budgets"] = data.get("budgets", {}) | {"share_pilots": True}
        return validated(data, self.origin)
