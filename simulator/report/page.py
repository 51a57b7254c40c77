"""Compose report.html from a comparison."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from kegsim.game.pool import BLOOD_GROUPS, CPRA_BANDS
from kegsim.simulator.report import charts, findings
from kegsim.simulator.study.statistics import Comparison

_POINTS_IN_DETAIL = 3
_POINTS_LISTED = 40


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    svg: str


@dataclass(frozen=True)
class Section:
    title: str
    note: str
    charts: list[Chart] = field(default_factory=list)
    table: findings.Table | None = None


class _PointSections:
    def __init__(self, comparison: Comparison, point: int) -> None:
        self.comparison = comparison
        self.point = point
        self.designs = {comparison.labels[design]: design for design in comparison.ranking(point)}
        self.prefix = f"point{point + 1}-" if len(comparison.store.points) > 1 else ""

    def chart(self, name: str, title: str, svg: str) -> Chart:
        return Chart(self.prefix + name, title, svg)

    def all(self) -> list[Section]:
        sections = (self.transplants(), self.strategy(), self.provinces(), self.stability(), self.access())
        return [section for section in sections if section.charts]

    def transplants(self) -> Section:
        comparison, point = self.comparison, self.point
        (leader, top), *rest = self.designs.items()
        means = {name: comparison.mean(point, design, "transplants") for name, design in self.designs.items()}
        drawn = [
            self.chart("transplants", "Transplants over all rounds", charts.intervals(means, "transplants", False))
        ]
        if rest:
            gaps = {name: comparison.difference((point, design), (point, top)) for name, design in rest}
            title = f"Paired difference from {leader}"
            drawn.append(self.chart("differences", title, charts.intervals(gaps, "difference in transplants")))
        note = (
            "Every design meets the same pairs, so judge by the paired differences: they are sharper than the "
            "separate intervals. A filled point is a difference whose interval excludes zero."
        )
        return Section("Transplants by design", note, drawn, findings.ranking_table(comparison, point))

    def strategy(self) -> Section:
        comparison, point = self.comparison, self.point
        title = "Transplants lost to strategic play"
        if comparison.store.points[point]["truthful"]:
            return Section(title, "")
        if comparison.truthful_twin(point) is not None:
            losses = {name: comparison.lost(point, design) for name, design in self.designs.items()}
            note = "Each design with truthful provinces, minus the same design as played here, on the same pairs."
            axis = "transplants lost in all"
        else:
            losses = {name: comparison.mean(point, d, "lost", per_round=True) for name, d in self.designs.items()}
            note = (
                "What the design would have selected from each round's waiting pairs had all been truthful, minus "
                "what it did select. A pair passed over may be matched later, so these do not add up over rounds."
            )
            axis = "transplants lost a match run"
        return Section(title, note, [self.chart("lost", "Truthful minus strategic", charts.intervals(losses, axis))])

    def provinces(self) -> Section:
        comparison, point = self.comparison, self.point
        gains = {
            design: {player: comparison.player_gain(point, design, player) for player in comparison.players[point][:60]}
            for design in self.designs.values()
            if design != comparison.baseline
        }
        ends = [end for row in gains.values() for gain in row.values() if gain for end in gain.ends or (gain.mean,)]
        span = (min(ends, default=0), max(ends, default=0))
        drawn = [
            self.chart(
                f"gains-{design + 1}",
                comparison.labels[design],
                charts.intervals(row, "gain over going alone", True, span),
            )
            for design, row in gains.items()
        ]
        cut = " Only the first 60 are drawn." if len(comparison.players[point]) > 60 else ""
        return Section("Who gains", f"{findings.gains_title(comparison)}, over all rounds, on one scale.{cut}", drawn)

    def stability(self) -> Section:
        drawn = []
        for measure, title, parts in (
            (
                "equilibrium",
                "Is the outcome an equilibrium?",
                {"yes": "proved", "no": "refuted", "unknown": "unknown"},
            ),
            (
                "dynamics",
                "Did best responses settle?",
                {"converged": "converged", "cycle": "cycled", "limit": "hit the limit"},
            ),
        ):
            rows = {
                name: [self.comparison.ratio(self.point, design, (measure, part)) or 0 for part in parts]
                for name, design in self.designs.items()
            }
            drawn.append(self.chart(measure, title, charts.shares(rows, list(parts.values()))))
        note = (
            "Refuted means that a profitable deviation is known. Unknown means that none was found and none was "
            "ruled out, which is usual for a large province under a centralized design."
        )
        return Section("Convergence and stability", note, drawn)

    def access(self) -> Section:
        drawn = []
        for by, groups, axis in (
            ("cpra", CPRA_BANDS, "cPRA band (%)"),
            ("blood", BLOOD_GROUPS, "patient's blood group"),
        ):
            for name, title, part, whole, form in (
                ("access", "Share of patients transplanted", "transplanted", "patients", ".0%"),
                ("waiting", "Rounds waited by those transplanted", "rounds_waited", "transplanted", ".1f"),
            ):
                rows = {
                    label: [self.comparison.ratio(self.point, d, (part, by, g), (whole, by, g)) for g in groups]
                    for label, d in self.designs.items()
                }
                if any(any(row) for row in rows.values()):
                    drawn.append(self.chart(f"{name}-{by}", title, charts.grid(rows, groups, axis, form)))
        note = (
            "Pooled over replications, without intervals. Waits count only patients who were transplanted, so a "
            "design that reaches harder patients can show longer ones."
        )
        return Section("Access and waiting", note, drawn)


def _curves(comparison: Comparison) -> Iterator[Chart]:
    swept = [point["swept"] for point in comparison.store.points]
    for number, key in enumerate(swept[0], 1):
        held = {other: value for other, value in swept[0].items() if other != key}
        along = [point for point, values in enumerate(swept) if held.items() <= values.items()]
        if len(along) > 1:
            lines = {
                label: [comparison.mean(point, design, "transplants") for point in along]
                for design, label in enumerate(comparison.labels)
            }
            title = f"Transplants by {key}" + "".join(f", at {other} = {value}" for other, value in held.items())
            yield Chart(f"sweep-{number}", title, charts.curves(lines, [swept[point][key] for point in along], key))


def reading_order(comparison: Comparison) -> list[int]:
    """The points that have results; those with strategic play first, since they answer the question."""
    return sorted(comparison.players, key=lambda point: (comparison.store.points[point]["truthful"], point))


def _settings(scenario: dict[str, Any]) -> list[tuple[str, str]]:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{key}: {text(inner)}" for key, inner in value.items() if inner is not None)
        return ", ".join(map(text, value)) if isinstance(value, list) else str(value)

    skipped = ("version", "name", "description")
    return [(k, text(v)) for k, v in scenario.items() if k not in skipped and v not in (None, {}) and v is not False]


def compose(comparison: Comparison) -> tuple[str, list[Chart]]:
    store, points = comparison.store, reading_order(comparison)
    detailed = points if len(points) <= _POINTS_IN_DETAIL else [points[0], points[-1]]
    with charts.styled():
        curves = list(_curves(comparison))
        details = [(findings.point_name(comparison, p), _PointSections(comparison, p).all()) for p in detailed]
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8")).render(
        scenario=store.scenario,
        settings=_settings(store.scenario),
        versions=store.manifest["versions"],
        finished=comparison.finished,
        planned=len(store.points) * len(store.labels) * store.scenario["replications"],
        findings=[
            (findings.point_name(comparison, p), findings.finding(comparison, p)) for p in points[:_POINTS_LISTED]
        ],
        points=len(points),
        curves=curves,
        details=details,
    )
    return page, curves + [chart for _, sections in details for section in sections for chart in section.charts]
