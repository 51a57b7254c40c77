"""Our own JSON pool format."""

import json
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

from kegsim.game import limits
from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.market import Pool
from kegsim.scenarios.history.facts import REMOVAL, spells_of
from kegsim.scenarios.medicine.facts import DONOR_HEALTH, PATIENT_HEALTH
from kegsim.scenarios.pools.formats import health
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.pools.formats.records import (
    STAY,
    RecordKind,
    add_stay,
    fields_of,
    first,
    items_of,
    without_blanks,
)
from kegsim.scenarios.text import dates, values

NAME = "kegsim JSON"
FORMAT = "kegsim-pool"
VERSION = 4
#: The version that added each key of a pair. A pool is written in the earliest version that holds it.
_ADDED = {"age": 2, "arrival": 2, "departure": 2, "days_waited": 2, "dialysis_days": 3}
_ADDED |= dict.fromkeys(("compatible_pair", "reason", "inactive"), 4)
PAIR_KEYS = ("id", "altruist", "compatiblepair", "blood", "cpra", "age", "donors", *STAY)
_ARC_KEYS = {"from", "to", "weight", "donor", "failure"}


def recognises(file: PoolFile) -> bool:
    document = file.document
    return isinstance(document, dict) and str(fields_of(document, "the file").get("format")).strip().lower() == FORMAT


def read(file: PoolFile, builder: PoolBuilder) -> None:
    document = RecordKind(builder, "the file", ("format", "version", "players", "tieorder", "pairs", "arcs")).fields(
        file.document
    )
    if str(document.get("version")).removesuffix(".0") not in map(str, range(1, VERSION + 1)):
        raise InputError(
            f"version: {quoted(document.get('version'))} is not a pool format that this kegsim reads. "
            f"Upgrade kegsim, or set it to {VERSION}."
        )
    for key in ("pairs", "arcs"):
        if key not in document:
            raise InputError(f"{key}: is missing. Add it, even if it is an empty list.")
    if not builder.player_key:
        builder.players.list_all(*(items_of(document.get(key), key) for key in ("players", "tieorder")))
    pairs = RecordKind(
        builder,
        "a pair",
        (*PAIR_KEYS, "health", *builder.player_keys),
        pair="id",
        patient_blood="blood",
        patient_age="age",
    )
    donors = donor_records(builder)
    for number, item in enumerate(items_of(document["pairs"], "pairs")):
        with at(f"pairs[{number}]"):
            add_record(builder, pairs.fields(item), donors)
    builder.name_donors()
    arcs = items_of(document["arcs"], "arcs")
    limits.require(len(arcs), limits.ARCS, "arcs")
    try:
        for number, arc in enumerate(arcs):  # noqa: B007
            if not isinstance(arc, dict) or not arc.keys() <= _ARC_KEYS:
                arc = fields_of(arc, "an arc")
                for key in sorted(arc.keys() - _ARC_KEYS):
                    raise InputError(f"unknown key {quoted(key)}. {suggest(key, sorted(_ARC_KEYS))}")
            builder.add_arc(arc.get("from"), arc.get("to"), arc.get("weight", 1), arc.get("donor"), arc.get("failure"))
    except InputError as error:
        raise InputError(f"arcs[{number}]: {error}") from None


def donor_records(builder: PoolBuilder) -> RecordKind:
    return RecordKind(
        builder, "a donor", ("id", "blood", "age", "health"), donor_id="id", donor_blood="blood", donor_age="age"
    )


def add_record(builder: PoolBuilder, record: dict[str, Any], donors: RecordKind) -> None:
    altruist = values.flag(record.get("altruist"), "altruist")
    player = first(record, builder.player_keys)
    pair = builder.add_pair(
        record.get("id"), player, altruist, record.get("blood"), record.get("cpra"), record.get("age")
    )
    builder.mark_compatible(pair, record.get("compatiblepair"))
    add_stay(builder, pair, record)
    builder.add_health(pair, health.of_record(record.get("health"), PATIENT_HEALTH))
    for item in items_of(record.get("donors"), "donors") or [{}]:
        donor = donors.fields(item)
        draft = builder.add_donor(pair, donor.get("id"), donor.get("blood"), donor.get("age"))
        draft.health |= health.of_record(donor.get("health"), DONOR_HEALTH)


def _day(pool: Pool, day: float | None) -> str | float | None:
    if day is None or math.isinf(day):
        return None
    return dates.as_text(day) if pool.calendar else int(day) if day == int(day) else day


def pair_records(pool: Pool) -> Iterator[dict[str, Any]]:
    for pair, donors in zip(pool.pairs, pool.donors_of, strict=True):
        yield without_blanks(
            id=pair.id,
            player=pool.players[pair.player] if pool.named_players else None,
            altruist=pair.altruist or None,
            compatible_pair=pair.compatible or None,
            blood=pair.blood,
            cpra=pair.cpra,
            age=pair.age,
            arrival=_day(pool, pair.arrival),
            departure=_day(pool, pair.departure),
            days_waited=pair.days_waited or None,
            dialysis_days=pair.dialysis_days or None,
            health=health.of_person(pair),
            reason=pair.facts.get(REMOVAL),
            inactive=[[_day(pool, day) for day in spell] for spell in spells_of(pair)] or None,
            donors=[
                without_blanks(id=donor.id, blood=donor.blood, age=donor.age, health=health.of_person(donor))
                for donor in map(pool.donors.__getitem__, donors)
            ],
        )


def failures_of(pool: Pool, donor: int) -> dict[int, float]:
    """The chances of failure that a donor's arcs have, by patient."""
    if "failure" not in pool.arcs.columns:
        return {}
    rows = slice(*pool.first_arc[donor : donor + 2])
    found = zip(pool.arcs.listed("patient")[rows], pool.arcs.listed("failure")[rows], strict=True)
    return {patient: chance for patient, chance in found if chance is not None and not math.isnan(chance)}


def arc_records(pool: Pool) -> Iterator[tuple[str, str, str, str | None, float | None]]:
    """From, to, the weight as exact text, the donor if the pair has several, and any chance of failure."""
    text = cache(lambda weight: values.decimal_text(Fraction(weight, pool.scale)))
    for pair, donors in zip(pool.pairs, pool.donors_of, strict=True):
        for donor in donors:
            named = pool.donors[donor].id if len(donors) > 1 else None
            failures = failures_of(pool, donor)
            for target, weight in pool.gives(donor).items():
                yield pair.id, pool.pairs[target].id, text(weight), named, failures.get(target)


def own_tie_order(pool: Pool) -> list[str]:
    """The players in their order for ties, if that is not the order in which they are listed."""
    names = [pool.players[player] for player in pool.player_order]
    return names if names != list(pool.players) else []


def dumps(pool: Pool) -> str:
    quote = cache(json.dumps)
    records = list(pair_records(pool))
    version = max((_ADDED.get(key, 1) for record in records for key in record), default=1)
    version = max(version, 4 * (health.is_known(pool) or "failure" in pool.arcs.columns))
    pairs = ",".join(f"\n    {json.dumps(record)}" for record in records)
    arcs = ",".join(
        f'\n    {{"from": {quote(source)}, "to": {quote(target)}, "weight": {weight}'
        + ("" if failure is None else f', "failure": {failure}')
        + (f', "donor": {quote(donor)}}}' if donor else "}")
        for source, target, weight, donor, failure in arc_records(pool)
    )
    players = json.dumps(list(pool.players) if pool.named_players else [])
    if order := own_tie_order(pool):
        players += f',\n  "tie_order": {json.dumps(order)}'
    return (
        f'{{\n  "format": "{FORMAT}",\n  "version": {version},\n  "players": {players},\n'
        f'  "pairs": [{pairs}\n  ],\n  "arcs": [{arcs}\n  ]\n}}\n'
    )
