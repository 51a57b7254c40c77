"""What `inspect` says of a pool file."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from kegsim.game import limits
from kegsim.game.market import BLOOD_GROUPS, CPRA_BANDS, Pool, cpra_band
from kegsim.scenarios.history.facts import REMOVAL, REMOVALS, spells_of
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.players import Split, split_pool
from kegsim.scenarios.text import dates

_UNKNOWN = "not given"


def _spread(found: Iterable[str | None], groups: Sequence[str]) -> dict[str, int]:
    counts = Counter(found)
    return {group: counts[group] for group in groups} | {_UNKNOWN: counts[None]}


def _span(pool: Pool, days: Iterable[float | None]) -> dict[str, Any] | None:
    if not (known := [day for day in days if day is not None]):
        return None
    first, last = (dates.shown(day, pool.calendar) for day in (min(known), max(known)))
    return {"given": len(known), "first": first, "last": last}


def _weights(source: Source, seed: int) -> Counter[int]:
    """How many arcs have each weight. Those that the file does not list are found for a few donors at a time."""
    pool = source.pool
    if not (source.lacks_arcs or source.roster):
        return Counter(pool.arcs.listed("weight"))
    import numpy as np

    from kegsim.scenarios.pools.file_arcs import arcs_of

    find, donors, height = arcs_of(source, seed), range(len(pool.donors)), limits.ARCS // (len(pool.pairs) + 1)
    counts: Counter[int] = Counter()
    for start in donors[::height]:
        weights = find(donors[start : start + height], range(len(pool.pairs)))["weight"]
        counts.update(dict(zip(*(found.tolist() for found in np.unique(weights, return_counts=True)), strict=True)))
    return counts


def summarise(source: Source, split: Split | None, seed: int) -> dict[str, Any]:
    """`density` is the share of the possible arcs, from each donor to each patient but her own, that exist."""
    pool, weights = split_pool(source.pool, split, seed), _weights(source, seed)
    patients = [pair for pair in pool.pairs if not pair.altruist]
    arcs = weights.total()
    possible = sum(len(patients) - (len(d.pairs) == 1 and not pool.pairs[d.pairs[0]].altruist) for d in pool.donors)
    counts = Counter((pair.player, pair.altruist) for pair in pool.pairs)
    return {
        "format": source.format,
        "pairs": pool.patients,
        "altruists": pool.altruists,
        "donors": len(pool.donors),
        "arcs": arcs,
        "arcs_drawn": source.lacks_arcs,
        "density": arcs / possible if possible else 0.0,
        "weights": [min(weights) / pool.scale, max(weights) / pool.scale] if weights else None,
        "players": {
            name: {"pairs": counts[index, False], "altruists": counts[index, True]}
            for index, name in enumerate(pool.players if pool.named_players else ())
        },
        "patient_blood": _spread((pair.blood for pair in patients), BLOOD_GROUPS),
        "donor_blood": _spread((donor.blood for donor in pool.donors), BLOOD_GROUPS),
        "cpra": _spread((None if pair.cpra is None else cpra_band(pair.cpra) for pair in patients), CPRA_BANDS),
        "arrivals": _span(pool, (pair.arrival for pair in pool.pairs)),
        "departures": _span(pool, (pair.departure for pair in pool.pairs)),
        "removals": _spread((p.facts.get(REMOVAL) for p in pool.pairs if p.departure is not None), REMOVALS),
        "inactive_spells": sum(len(spells_of(pair)) for pair in pool.pairs),
        "offers": {"listed": len(source.offers), "failed": sum(offer.failed for offer in source.offers)},
        "columns": [{"table": table, "heading": heading, "key": key} for table, heading, key in source.columns],
        "notes": list(source.notes),
    }


def aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, map(str, row), widths)).rstrip() for row in rows]


def describe(summary: dict[str, Any]) -> str:
    drawn = ", drawn at random" if summary["arcs_drawn"] else ""
    weights = "; weights {:g} to {:g}".format(*summary["weights"]) if summary["weights"] else ""
    lines = [
        f"{summary['pool']}: read as {summary['format']}",
        ", ".join(
            f"{summary[kind + 's']} {kind}{'s' * (summary[kind + 's'] != 1)}" for kind in ("pair", "altruist", "donor")
        ),
        f"{summary['arcs']} arcs{drawn}; density {summary['density']:.1%}{weights}",
    ]
    for what in ("arrivals", "departures"):
        if span := summary[what]:
            lines.append(f"{span['given']} {what}, from {span['first']} to {span['last']}")
    if summary["departures"]:
        lines.append("reasons: " + ", ".join(f"{what} {count}" for what, count in summary["removals"].items() if count))
    lines += [f"{summary['inactive_spells']} inactive spell(s)"] * bool(summary["inactive_spells"])
    lines += ["{listed} offer(s), of which {failed} failed".format(**summary["offers"])] * bool(
        summary["offers"]["listed"]
    )
    players = [(name, *counts.values()) for name, counts in summary["players"].items()]
    lines += ["", "Players", *(aligned([("player", "pairs", "altruists"), *players]) if players else ["  none named"])]
    spreads = {"patients' blood groups": "patient_blood", "donors' blood groups": "donor_blood", "cPRA (%)": "cpra"}
    rows = []
    for title, key in spreads.items():
        known = any(count for group, count in summary[key].items() if group != _UNKNOWN)
        shown = ", ".join(f"{group}: {count}" for group, count in summary[key].items() if count or group != _UNKNOWN)
        rows.append((title, shown if known else _UNKNOWN))
    lines += ["", "People", *aligned(rows)]
    if columns := [tuple(column.values()) for column in summary["columns"]]:
        lines += ["", "Columns", *aligned([("in", "heading", "read as"), *columns])]
    notes = [note.replace(f"{summary['pool']}: ", "\0", 1).rpartition("\0")[2] for note in summary["notes"]]
    return "\n".join([*lines, "", "Notes", *(f"  {note}" for note in notes or ["nothing was left unread or guessed."])])
