"""One round of one traced run, in words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from kegsim.simulator.report.keeping import keeping
from kegsim.simulator.report.vocabulary import in_words_for
from kegsim.simulator.report.wording import counted, listed
from kegsim.simulator.study.store import Key, Rows, Store

Row = dict[str, Any]

_STAGES = {"embedded": ", tried within a failed exchange", "reoptimised": ", from matching again after failures"}
_STABILITY = {
    "yes": "No province could have gained in this round by acting differently",
    "no": "{deviator} could have gained in this round by acting differently",
    "unknown": "It is unknown whether a province could have gained in this round by acting differently",
}
_ON_GAINS = (
    "A gain or a loss compares this round's selection, before any failure, with the one in which that province "
    "alone is truthful and the others keep their moves. It leaves out what follows in later rounds."
)


def _all_listed(names: Sequence[str]) -> str:
    return listed(names, most=len(names))


def _overview(
    total: Row, home: Sequence[str], checked: bool, objective: str, reworded: Callable[[str], str]
) -> Iterator[str]:
    yield f"The waiting list held {counted(total['waiting'], 'pair')} and {counted(total['altruists'], 'altruist')}."
    if total["joint_run"] == "no":
        who = f"only {listed(home)} could match, at home" if home else "nobody could match"
        yield f"The centre did not meet, and {who}."
    yield f"The selection had {counted(total['selected'], 'transplant')}, and {total['transplants']} went ahead in all."
    if total["to_waiting_list"]:
        yield f"Chains also ended in {counted(total['to_waiting_list'], 'gift')} to the deceased-donor waiting list."
    if total["selected_if_truthful"] != total["selected"]:
        otherwise = total["selected_if_truthful"]
        yield reworded(f"Had every province been truthful, the selection would have had {otherwise}.")
    if checked and total["joint_run"] == "yes":
        yield f"{reworded(_STABILITY[total['equilibrium']]).format(deviator=total['deviator'])}."
        if total["equilibrium"] == "unknown" and total["gain_bound"] is not None:
            yield f"It is proved that none could have gained more than {_worth(total, 'gain_bound', objective)[1]}."
        if total["estimate"]:
            yield f"Samples of the lottery suggest that {'none' if total['estimate'] == 'yes' else 'one'} could."


def _exchange(number: int, transplants: Sequence[Row]) -> Iterator[str]:
    provinces = list(dict.fromkeys(row[column] for row in transplants for column in ("donor_player", "player")))
    where = f"{'within' if len(provinces) == 1 else 'between'} {_all_listed(provinces)}"
    yield f"Exchange {number}, {where}{_STAGES.get(transplants[0].get('stage', ''), '')}:"
    for row in transplants:
        donor, patient = f"{row['donor']} ({row['donor_player']})", f"{row['patient']} ({row['player']})"
        if row["carried_out"] == "yes":
            yield f"  Donor {donor} gave to the patient of pair {patient}."
        else:
            yield f"  Donor {donor} was to give to the patient of pair {patient}, but it did not go ahead."


def _worth(row: Row, column: str, objective: str) -> tuple[tuple[float, ...], str]:
    """A utility as figures that can be compared, and in words."""
    value = row[column]
    if objective == "weight":
        return (value,), f"a weight of {value:,.15g}"
    if objective == "count":
        return (value,), counted(value, "transplant")
    weight = row[f"{column}_weight"]
    return (value, weight), f"{counted(value, 'transplant')} of weight {weight:,.15g}"


def _named(ids: Sequence[str], kind: str) -> str:
    return f"{counted(len(ids), kind)} ({_all_listed(ids)})"


def _kept(row: Row, pairs: Sequence[str], transplants: Sequence[Row], decentralized: bool) -> Iterator[str]:
    """What a member kept from the centre, and what became of those pairs."""
    selected = {transplant["patient"] for transplant in transplants if transplant.get("stage", "first") == "first"}
    committed = [pair for pair in pairs if keeping(True, decentralized, pair in selected) == "committed"]
    altruists = row["altruists_withheld"].split("; ") if row["altruists_withheld"] else []
    # The tables name donors and not their pairs, so they do not say whether an altruist was committed.
    kinds = {"pair": [pair for pair in pairs if pair not in committed], "altruist": [] if decentralized else altruists}
    if committed:
        yield f"It committed {_named(committed, 'pair')} at home."
    if withheld := [_named(ids, kind) for kind, ids in kinds.items() if ids]:
        yield f"It withheld {' and '.join(withheld)}."
    if decentralized and altruists:
        yield f"It kept {_named(altruists, 'altruist')} at home."
    if not (pairs or altruists):
        yield "It withheld nothing."
    if pairs:
        served = {transplant["patient"] for transplant in transplants if transplant["carried_out"] == "yes"}
        matched = [pair for pair in pairs if pair in served]
        who = "all" if len(matched) == len(pairs) else _all_listed(matched) if matched else "none"
        yield f"Of those pairs, {who} received a transplant."


def _province(row: Row, kept: Iterable[str], joint: bool, objective: str, idle: bool) -> Iterator[str]:
    member = row["member"] == "yes"
    part = (
        "was outside the programme" if not member else f"played {row['played']}" if joint else "had no choice to make"
    )
    yield f"{row['player']} had {counted(row['pairs'], 'pair')}, and {part}."
    if idle:
        yield "Its calendar gave it no match run in this round."
    elif member and joint:
        yield from kept
    selected, selected_words = _worth(row, "utility_selected", objective)
    truthful, truthful_words = _worth(row, "utility_if_truthful", objective)
    if not idle:
        alone_words = _worth(row, "alone", objective)[1]
        yield f"The selection gave it {selected_words}; by itself it could have got {alone_words}."
    instead = "Had it been truthful" if member else "Had it taken part truthfully"
    if selected != truthful:
        gap = next(ours - theirs for ours, theirs in zip(selected, truthful, strict=True) if ours != theirs)
        size = counted(abs(gap), "transplant")
        if objective == "weight" or selected[0] == truthful[0]:
            size = f"a weight of {abs(gap):,.12g}"
        yield f"{instead}, it would have got {truthful_words}, so it {'gained' if gap > 0 else 'lost'} {size}."
    elif joint and (row["withheld"] or row["altruists_withheld"] or not member):
        yield f"{instead}, it would have got the same."
    received, received_words = _worth(row, "utility", objective)
    if received != selected:
        yield f"After failures, it received {received_words}."


def _idle(store: Store, key: Key, total: Row, provinces: Sequence[Row]) -> list[str]:
    """The provinces that the centre did not serve, and whose own calendar had no run."""
    design = store.designs[key[1]]
    every, rules = (store.setting(key[0], k, key[1]) for k in ("joint_run_every", "player_rules"))
    calendars = {name.casefold(): own.get("runs_every") for name, own in (rules or {}).items()}
    serving = total["joint_run"] == "yes" and design["name"] != "alone"
    return [
        row["player"]
        for row in provinces
        if not (serving and row["member"] == "yes")
        and total["round"] % (calendars.get(row["player"].casefold()) or every or 1)
    ]


def explanation(store: Store, key: Key, rows: Rows, round: int) -> Iterator[list[str]]:
    """Paragraphs, each a list of lines."""
    point, design, replication = key
    found = {table: [row for row in rows[table] if row.get("round") == round] for table in rows}
    total, transplants = found["rounds"][0], found["transplants"]
    swept = f", with {name}" if (name := store.point_name(point)) else ""
    day = f" (day {total['day']:,g})" if total.get("day") is not None else ""
    heading = f"Round {round} of {len(rows['rounds'])}{day} under {store.labels[design]}"
    yield [f"{heading}, replication {replication}{swept}"]
    idle = _idle(store, key, total, found["players"])
    home = [row["player"] for row in found["players"] if row["player"] not in idle]
    joint, objective = total["joint_run"] == "yes", store.setting(point, "objective")
    reworded = partial(in_words_for, store.scenario.get("players_are", "provinces"))
    yield [" ".join(_overview(total, home, store.setting(point, "verdicts"), objective, reworded))]
    for number, exchange in groupby(transplants, lambda row: row["exchange"]):
        yield list(_exchange(number, list(exchange)))
    for row in found["players"]:
        pairs = [entry["pair"] for entry in found["withheld"] if entry["player"] == row["player"]]
        kept = _kept(row, pairs, transplants, store.designs[design]["decentralized"])
        yield [" ".join(_province(row, kept, joint, objective, row["player"] in idle))]
    yield [reworded(_ON_GAINS)]
