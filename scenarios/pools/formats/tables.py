"""The analyst's spreadsheet: a table of pairs and a table of arcs."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path

from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.pool import Pool
from kegsim.scenarios.pools.formats import native
from kegsim.scenarios.pools.formats.builder import PLAYER_KEYS, NotAPool, PoolBuilder, first
from kegsim.scenarios.pools.formats.sheets import Sheet, Table, find_table, read_sheets
from kegsim.scenarios.text import values


def _blood_keys(*people: str) -> tuple[str, ...]:
    return tuple(who + what for who in people for what in ("blood", "bloodgroup", "bloodtype", "abo", "group"))


ID = ("pair", "pairid", "id", "patientid", "recipientid")
_PATIENT_BLOOD = (*_blood_keys("patient", "recipient", ""), "patient", "recipient")
_DONOR_BLOOD = _blood_keys("donor")
_CPRA = ("cpra", "pra", "patientcpra", "recipientcpra", "cprapercent")
_ALTRUIST = ("altruist", "altruistic", "isaltruist", "ndd")
_DONOR = ("donorid", "donor")
_AGE = ("donorage", "dage")
_FROM = ("from", "source", "frompair", "donorpair", "fromid")
_TO = (
    "to",
    "target",
    "topair",
    "recipientpair",
    "patientpair",
    "toid",
    "recipient",
    "patient",
    "recipientid",
)
_WEIGHT = ("weight", "score")


def _has_arcs(keys: set[str]) -> bool:
    if not keys.isdisjoint(_FROM):
        return not keys.isdisjoint(_TO)
    describes_pairs = not keys.isdisjoint((*ID[:3], *_CPRA, *_DONOR_BLOOD, *PLAYER_KEYS))
    return not describes_pairs and not keys.isdisjoint(_DONOR) and not keys.isdisjoint(_TO)


def _has_pairs(keys: set[str]) -> bool:
    return not keys.isdisjoint(ID) and not _has_arcs(keys)


def _sibling(path: Path, this: str, other: str) -> Path | None:
    """pool_pairs.csv goes with pool_arcs.csv, and so does pool.csv."""
    stem = path.stem.lower()
    stems = [f"{stem}{mark}{other}" for mark in "_-. "]
    if this in stem:
        stems.append(other.join(stem.rsplit(this, 1)))
    if this == "arcs":
        stems.append(re.sub(r"[_. -]arcs$", "", stem))
    names = {stem + path.suffix.lower() for stem in stems}
    return next((p for p in sorted(path.parent.iterdir()) if p.name.lower() in names and p != path), None)


def arcs_beside(path: Path) -> Path | None:
    return _sibling(path, "pairs", "arcs")


def read(sheets: list[Sheet], path: Path, arcs_path: Path | None, builder: PoolBuilder) -> bool:
    """Returns whether there is no table of arcs."""
    arcs = None if arcs_path else find_table(sheets, _has_arcs)
    pairs = find_table(sheets, _has_pairs) if arcs is None or sheets[0].unit != "line" else None
    if pairs is None and arcs is None:
        raise NotAPool(
            "is in no pool format that kegsim knows. A table of pairs needs a column 'pair', and a table of "
            "arcs the columns 'from' and 'to'; docs/formats.md has the other formats."
        )
    if pairs is not None:
        _add_pairs(pairs, builder)
    elif pairs_path := _sibling(path, "arcs", "pairs"):
        with at(pairs_path.name):
            pairs = _required(find_table(read_sheets(pairs_path), _has_pairs), "a column 'pair'")
            _add_pairs(pairs, builder)
    if arcs is not None:
        _add_arcs(arcs, builder, implies_pairs=pairs is None)
    elif arcs_path := arcs_path or arcs_beside(path):
        with at(arcs_path.name):
            _add_arcs(_required(find_table(read_sheets(arcs_path), _has_arcs), "columns 'from' and 'to'"), builder)
    elif pairs is not None:
        _require_medical_data(builder)
        return True
    return False


def _required(table: Table | None, columns: str) -> Table:
    if table is None:
        raise InputError(f"has no row of headings with {columns}. Add one.")
    return table


def _add_pairs(table: Table, builder: PoolBuilder) -> None:
    if builder.player_key and builder.player_keys[0] not in table.headings:
        hint = suggest(builder.player_key, table.headings.values())
        raise InputError(f"has no column {quoted(builder.player_key)}. {hint}")
    builder.weights.decimal_mark = table.decimal_mark
    unit = _cpra_unit(table)
    donor_blood: tuple[str, ...] = _DONOR_BLOOD
    donor_id: tuple[str, ...] = _DONOR
    patient_blood: tuple[str, ...] = _PATIENT_BLOOD
    # Columns called just "donor" or "patient" hold either blood groups or names.
    if table.headings.keys().isdisjoint(_DONOR_BLOOD) and _holds_blood_groups(table, "donor"):
        donor_blood, donor_id = ("donor",), _DONOR[:1]
    if not all(_holds_blood_groups(table, key) for key in _PATIENT_BLOOD[-2:]):
        patient_blood = _PATIENT_BLOOD[:-2]
    id_key = next(key for key in ID if key in table.headings)
    described: dict[str, tuple[object, ...]] = {}
    for place, row in table.rows:
        with at(place):
            id = values.name(row[id_key], "pair id")
            cpra = first(row, _CPRA)
            cpra = None if values.missing(cpra) else _cpra(cpra, table) * (1 if "%" in cpra else unit)
            altruist = values.flag(first(row, _ALTRUIST), "altruist")
            patient = (first(row, builder.player_keys), altruist, first(row, patient_blood), cpra)
            donor = first(row, donor_id)
            if donor is None or id not in described:
                builder.add_pair(id, *patient)
                described[id] = patient
            elif any(
                new and str(new).lower() != str(old).lower() for new, old in zip(patient, described[id], strict=True)
            ):
                raise InputError(f"pair {quoted(id)} is described differently above. Make its rows agree.")
            builder.add_donor(builder.position[id], donor, first(row, donor_blood), first(row, _AGE))


def _holds_blood_groups(table: Table, key: str) -> bool:
    cells = [row.get(key, "") for _, row in table.rows if not values.missing(row.get(key))]
    return 2 * sum(bool(re.fullmatch(r"(O|A|B|AB) ?[+-]?", cell.upper())) for cell in cells) >= len(cells)


def _cpra(cell: str, table: Table) -> Decimal:
    return values.number(cell.removesuffix("%"), "cPRA", table.decimal_mark)


def _cpra_unit(table: Table) -> int:
    """What a bare cPRA is multiplied by to give per cent."""
    if any("%" in table.headings.get(key, "") and key != "pra" for key in _CPRA) or _CPRA[-1] in table.headings:
        return 1
    bare = {}
    for place, row in table.rows:
        cell = first(row, _CPRA)
        if not values.missing(cell) and "%" not in cell:
            with at(place):
                bare[_cpra(cell, table)] = place
    if max(bare, default=0) == 1 and bare.keys() <= {0, 1}:
        raise InputError(f"{bare[Decimal(1)]}: a cPRA of 1 could be 1% or 100%. Write it with its % sign.")
    return 1 if max(bare, default=0) > 1 else 100


def _add_arcs(table: Table, builder: PoolBuilder, implies_pairs: bool = False) -> None:
    builder.weights.decimal_mark = table.decimal_mark
    source_key, target_key, weight_key, donor_key = (
        next((key for key in keys if key in table.headings), None) for keys in (_FROM, _TO, _WEIGHT, _DONOR)
    )
    if weight_key is None and (
        unread := [table.headings[k] for k in table.headings.keys() - {source_key, target_key, donor_key, ""}]
    ):
        builder.note(f"no column is called 'weight', so every arc weighs 1; {quoted(min(unread))} is not read.")
    try:
        for place, row in table.rows:  # noqa: B007
            donor = row[donor_key] if donor_key else None
            source, target = row[source_key] if source_key else donor, row[target_key or ""]
            if not source_key:
                known = builder.named_donors.get(values.name(donor, "donor"))
                source, donor = (builder.pairs[known.pairs[0]].id, donor) if known else (donor, None)
            if implies_pairs:
                for id in (source, target):
                    if values.name(id, "pair id") not in builder.position:
                        builder.add_donor(builder.add_pair(id))
                if donor:
                    builder.add_donor(builder.find(source), donor)
            builder.add_arc(source, target, row[weight_key] if weight_key else 1, donor)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _require_medical_data(builder: PoolBuilder) -> None:
    for pair, donors in zip(builder.pairs, builder.donors_of, strict=True):
        known = pair.altruist or (pair.blood is not None and pair.cpra is not None)
        if not known or not all(donor.blood for donor in donors):
            raise InputError(
                f"there is no table of arcs, and pair {quoted(pair.id)} lacks what is needed to draw them. "
                "Name the table with --arcs, or fill in the columns patient_blood, donor_blood and cpra."
            )


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [values.as_text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def dumps(pool: Pool) -> tuple[str, str]:
    """The table of pairs, with a row for each donor, and the table of arcs."""
    pairs: list[list[object]] = [
        ["pair", "player", "altruist", "patient_blood", "cpra (%)", "donor_id", "donor_blood", "donor_age"]
    ]
    for record in native.pair_records(pool):
        patient = [record["id"], record.get("player"), "yes" if record.get("altruist") else "no"]
        patient += [record.get("blood"), record.get("cpra")]
        pairs += [[*patient, donor["id"], donor.get("blood"), donor.get("age")] for donor in record["donors"]]
    return csv_text(pairs), csv_text([("from", "to", "weight", "donor"), *native.arc_records(pool)])
