"""One pair's part in each round, in words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from kegsim.game.market import Pool
from kegsim.simulator.report.wording import counted, listed
from kegsim.simulator.view.playthrough import Moment, Playthrough

_KEPT = {
    "withheld": "Withheld from the centre.",
    "committed": "Committed at home.",
    "outside": "Outside the programme.",
}
_STAGES = {"first": "", "embedded": ", within a failed exchange", "reoptimised": ", on matching again"}


class Story(NamedTuple):
    """Each of `spells` is a first and a last round, with what happened in each of those rounds."""

    heading: str
    facts: str
    spells: list[tuple[int, int, str]]


def named(pool: Pool, pair: int) -> str:
    return f"{pool.pairs[pair].id} ({pool.players[pool.pairs[pair].player]})"


def introduction(everyone: Pool, pair: int) -> tuple[str, str]:
    """A heading, and what is known of the patient and the donors."""
    person = everyone.pairs[pair]
    kind = "Altruist" if person.altruist else "Compatible pair" if person.compatible else "Pair"
    patient = [f"blood group {person.blood}"] if person.blood else []
    patient += [f"cPRA {person.cpra:.0f}%"] if person.cpra is not None else []
    patient += [f"aged {person.age:.0f}"] if person.age is not None else []
    facts = [f"Patient: {', '.join(patient)}."] if patient and not person.altruist else []
    if groups := [group for donor in everyone.donors_of[pair] if (group := everyone.donors[donor].blood)]:
        plural = "s" * (len(groups) > 1)
        facts.append(f"Donor{plural}: blood group{plural} {listed(groups, len(groups))}.")
    return f"{kind} {named(everyone, pair)}", " ".join(facts)


def _exchanges(moment: Moment) -> Iterator[tuple[int, str]]:
    """Each pair's part in what was selected, in the order in which that was tried."""
    pool = moment.log.pool
    for stage, exchange, done in moment.attempts:
        for step, arc in enumerate(exchange.arcs):
            ends = (
                (arc.source, "give", f"to {named(pool, arc.target)}"),
                (arc.target, "receive", f"from {named(pool, arc.source)}"),
            )
            for pair, verb, other in ends:
                if not moment.finished:
                    yield pair, f"Would {verb} {other}, as the moves stand."
                elif step < done:
                    yield pair, f"{verb.capitalize()}s {other}{_STAGES[stage]}."
                else:
                    yield pair, f"Was to {verb} {other}{_STAGES[stage]}, but it did not go ahead."


def _endings(play: Playthrough, moment: Moment) -> Iterator[tuple[str, str]]:
    """What a finished round leads to, by id."""
    log = moment.log
    ends = [log.pool.pairs[exchange.pairs[-1]].id for exchange in log.carried_out if exchange.is_chain]
    for id in ends:
        if play.settings.bridge_donors:
            yield id, "Its donor stays as a bridge donor."
        elif log.to_waiting_list == len(ends):
            yield id, "Its donor gives to the deceased-donor waiting list."
        else:
            yield id, "Its chain ends here."
    for pair in log.departed:
        yield pair.id, f"{'Leaves' if pair.id in log.pool.position else 'Has left'} without a transplant."
    for pair in log.went_ahead:
        yield pair.id, "Goes ahead with its own donor."


def events(play: Playthrough, moment: Moment) -> dict[str, list[str]]:
    """By id, for all who wait in the round or have left since the last."""
    pool, everyone, found = moment.log.pool, play.population.everyone, defaultdict(list)
    exchanges = defaultdict(list)
    for position, words in _exchanges(moment):
        exchanges[position].append(words)
    for position, pair in enumerate(pool.pairs):
        if pair.altruist and not everyone.pairs[everyone.position[pair.id]].altruist:
            found[pair.id].append("Is a bridge donor.")
        if pair.id in moment.round.inactive:
            found[pair.id].append("Is inactive, and can neither give nor receive.")
        if position in moment.kept:
            found[pair.id].append(_KEPT[moment.kept[position]])
        found[pair.id] += exchanges[position] or [
            "Has no match run." if pair.player in moment.log.idle else "Not matched."
        ]
    for id, words in _endings(play, moment):
        if moment.finished or id not in pool.position:
            found[id].append(words)
    return found


def _chances(pool: Pool, pair: int, drawn: bool) -> str:
    own = pool.donors_of[pair]
    parts = [f"could give to {counted(len({p for donor in own for p in pool.gives(donor)}), 'patient')}"]
    if not pool.pairs[pair].altruist:
        parts.append(f"could receive from {counted(int((pool.arcs['patient'] == pair).sum()), 'donor')}")
    waited = f"has waited {counted(rounds, 'round')}. It " if (rounds := pool.pairs[pair].rounds_waited) else ""
    return f"As this round starts, it {waited}{' and '.join(parts)}{', by arcs drawn at random' * drawn}."


def find(everyone: Pool, typed: str) -> int | None:
    """The pair with this id, in any letter case if only one has it so."""
    if typed in everyone.position:
        return everyone.position[typed]
    alike = [pair for id, pair in everyone.position.items() if id.casefold() == typed.strip().casefold()]
    return alike[0] if len(alike) == 1 else None


def story(play: Playthrough, moments: Sequence[Moment], pair: int, drawn: bool) -> Story:
    """`pair` is a position in the population. With `drawn`, the arcs are not those of the real people."""
    everyone, lines = play.population.everyone, []
    id, joins = everyone.pairs[pair].id, play.population.arrives[pair] - play.settings.warm_up
    absent = "Left the list before the first round." if joins < 1 else "Not on the list."
    for moment in moments:
        log = moment.log
        if log.round < joins:
            lines.append("Never joins the list." if math.isinf(joins) else "Has not joined the list yet.")
        elif happened := events(play, moment).get(id):
            lines.append(" ".join(happened))
            arcs = [arc for exchange in log.carried_out for arc in exchange.arcs]
            if any(log.pool.pairs[arc.target].id == id for arc in arcs):
                absent = "Off the list, after the transplant."
            else:
                gave = any(log.pool.pairs[arc.source].id == id for arc in arcs)
                absent = "Off the list, after giving." if gave else "Has left the list."
        else:
            lines.append(absent)
    heading, facts = introduction(everyone, pair)
    if id in (pool := moments[-1].log.pool).position and id not in moments[-1].round.inactive:
        facts = f"{facts} {_chances(pool, pool.position[id], drawn)}".strip()
    spells = [(words, [round for round, _ in same]) for words, same in groupby(enumerate(lines, 1), lambda e: e[1])]
    return Story(heading, facts, [(rounds[0], rounds[-1], words) for words, rounds in spells])
