"""The finding in plain words, and the ranking table. A difference is claimed only if its interval excludes 0."""

from collections.abc import Sequence

from kegsim.simulator.study.statistics import Comparison, Interval

Table = list[list[str]]


def listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def point_name(comparison: Comparison, point: int) -> str:
    return ", ".join(f"{key} = {value}" for key, value in comparison.store.points[point]["swept"].items())


def _sign(interval: Interval | None) -> int:
    return interval.sign if interval else 0


def finding(comparison: Comparison, point: int) -> list[str]:
    """The headline, then the sentences that follow from it."""
    labels, (top, *rest) = comparison.labels, comparison.ranking(point)
    best = comparison.mean(point, top, "transplants")
    assert best is not None
    if not rest:
        sentences = [f"{labels[top]} gave {best.text()} transplants; there is no other design to compare."]
    elif best.margin is None:
        sentences = [
            "One replication cannot tell the designs apart.",
            f"In it, none gave more than the {best.mean:,.0f} transplants of {labels[top]}.",
            "Add replications to compare them.",
        ]
    else:
        leads = {design: comparison.difference((point, top), (point, design)) for design in rest}
        behind = {design: lead for design, lead in leads.items() if lead and lead.sign > 0}
        level = [labels[design] for design in (top, *rest) if design not in behind]
        if not behind:
            sentences = ["These replications show no clear difference in transplants between the designs."]
        elif len(level) == 1:
            sentences = [f"{labels[top]} gives the most transplants."]
        else:
            sentences = [f"No design is clearly best: {listed(level)} cannot be told apart at the top."]
        gaps = [f"{labels[design]} by {lead.text()}" for design, lead in behind.items()]
        ahead = f" It leads {listed(gaps[:3])}{f', and {len(gaps) - 3} more' if len(gaps) > 3 else ''}." if gaps else ""
        sentences.append(f"The highest mean is that of {labels[top]}, {best.text()} transplants.{ahead}")
    if comparison.baseline not in (None, top) and best.margin is not None:
        signs = {player: _sign(comparison.player_gain(point, top, player)) for player in comparison.players[point]}
        gainers, losers = ([player for player in signs if signs[player] == sign] for sign in (1, -1))
        losing = f"{listed(losers)} clearly lose{'s' * (len(losers) == 1)}" if losers else "none clearly loses"
        sentences.append(
            f"Under {labels[top]}, {len(gainers)} of {len(signs)} provinces clearly gain over going alone, "
            f"and {losing}."
        )
    losses = {labels[design]: comparison.lost(point, design) for design in (top, *rest)}
    if costs := [f"{label}: {loss.text()}" for label, loss in losses.items() if loss and loss.sign > 0]:
        sentences.append(f"Against truthful play, transplants are clearly lost under {listed(costs)}.")
    yes, no, unknown = (int(comparison.total(point, top, ("equilibrium", s))) for s in ("yes", "no", "unknown"))
    sentences.append(
        f"Across the match runs of {labels[top]}, the outcome was a proved equilibrium in {yes:,}, "
        f"refuted in {no:,}, and undecided in {unknown:,}."
    )
    return sentences


def _cell(interval: Interval | None, signed: bool = False) -> str:
    return interval.text(signed) if interval else "-"


def ranking_table(comparison: Comparison, point: int) -> Table:
    """Means over replications, with the columns that this study can fill."""
    twin = comparison.truthful_twin(point)
    rows = []
    for design in comparison.ranking(point):
        row = {
            "mechanism": comparison.labels[design],
            "transplants": _cell(comparison.mean(point, design, "transplants")),
        }
        if comparison.store.scenario["objective"] == "weight":
            row["welfare"] = _cell(comparison.mean(point, design, "welfare"))
        if comparison.baseline is not None:
            row["over alone"] = _cell(
                None if design == comparison.baseline else comparison.over_alone(point, design), True
            )
        if twin not in (None, point):
            row["lost to strategy"] = _cell(comparison.lost(point, design))
        counts = (comparison.total(point, design, ("equilibrium", status)) for status in ("yes", "no", "unknown"))
        row["equilibrium yes/no/unknown"] = "/".join(f"{count:.0f}" for count in counts)
        row["IR violations"] = f"{comparison.total(point, design, 'ir_violations'):.0f}"
        for heading, measure in (("best gain", "largest_gain"), ("from Shapley", "shapley_distance")):
            if comparison.has(measure):
                row[heading] = f"{comparison.ratio(point, design, measure):.2f}"
        for heading, measure in (("regret", "regret"), ("provinces left", "left")):
            if any(comparison.total(point, other, measure) for other in comparison.ranking(point)):
                row[heading] = (
                    f"{comparison.total(point, design, measure) / comparison.replications(point, design):.2f}"
                )
        rows.append(row)
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def gains_table(comparison: Comparison, point: int) -> Table:
    """Each province's mean gain, starred where its interval excludes 0."""
    designs = [design for design in comparison.ranking(point) if design != comparison.baseline]
    table = [["province", *(comparison.labels[design] for design in designs)]]
    for player in comparison.players[point]:
        gains = (comparison.player_gain(point, design, player) for design in designs)
        table.append([player, *(f"{g.mean:+.1f}{'*' if g.sign else ' '}" if g else "-" for g in gains)])
    return table


def gains_title(comparison: Comparison) -> str:
    if comparison.baseline is None:
        return "Utility above what each province could match alone in each round"
    return "Transplants gained over going alone"
