"""Numbered lists of arcs: the paper's instances, kidney_solver and PrefLib."""

import ast
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from kegsim.game import limits
from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats import sheets
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder
from kegsim.scenarios.text import values
from kegsim.scenarios.text.files import read_text

Line = tuple[int, list[str]]

COUNTS = re.compile(r"\s*(?:#.*\n\s*)*+\d+[^\S\n]+\d+[^\S\n]*(\n|$)")
PREFLIB = re.compile(r"\s*(?:#.*\n\s*)*+\d+ *[,;] *\d+[ ,;]*(\n|$)|(?:\s*#.*\n)*?\s*# *NUMBER ALTERNATIVES", re.I)
_END = ["-1", "-1", "-1"]
_WHOLE = "The file may be cut short; copy it again, or correct the count."


def _lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.split()
        if fields and fields[0][0] != "#":
            yield number, fields


def _counts(line: Line | None) -> tuple[int, int]:
    if line is None or len(line[1]) != 2 or not all(re.fullmatch("[0-9]{1,15}", text) for text in line[1]):
        raise InputError(f"line {line[0] if line else 1}: expected two counts, of pairs and arcs. Add them.")
    pairs, arcs = map(int, line[1])
    limits.require(pairs, limits.PAIRS, "pairs")
    limits.require(arcs, limits.ARCS, "arcs")
    return pairs, arcs


def _add_arcs(
    builder: PoolBuilder,
    lines: Iterator[Line],
    count: int,
    donors: Sequence[DraftDonor],
    targets: int,
    first_number: int,
) -> None:
    donor_of = {str(number): donor for number, donor in enumerate(donors, first_number)}
    target_of = {str(number + first_number): number for number in range(targets)}
    weights, found = builder.weights, 0
    for number, fields in islice(lines, count):
        try:
            source, target, weight = fields
            exact = weights[weight]
            if donor_of[source].gives.setdefault(target_of[target], exact) != exact:
                builder.give(donor_of[source], target_of[target], weight)
        except InputError as error:
            if fields == _END:
                break
            raise InputError(f"line {number}: {error}") from None
        except KeyError as error:
            raise InputError(
                f"line {number}: the arc names {quoted(error.args[0])}, which is not among the pairs. "
                f"They are numbered from {first_number} to {targets + first_number - 1}."
            ) from None
        except ValueError:
            raise InputError(f"line {number}: expected 'from to weight'. {_WHOLE}") from None
        found += 1
    if found < count:
        raise InputError(f"the header counts {count} arcs, but only {found} follow. {_WHOLE}")


def _require_end(lines: Iterator[Line], terminated: bool) -> None:
    line = next(lines, None)
    if line is None and terminated:
        raise InputError("the closing line '-1 -1 -1' is missing. The file may be cut short; copy it again.")
    if line is not None and line[1] != _END:
        raise InputError(f"line {line[0]}: expected the arcs to end here. Correct the count in the header.")


def _require_nothing_more(lines: Iterator[Line]) -> None:
    for number, _ in lines:
        raise InputError(f"line {number}: text follows the closing line. Remove it.")


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _with_suffix(path: Path, suffix: str) -> Path | None:
    return next((p for p in map(path.with_suffix, (suffix, suffix.upper())) if p != path and p.is_file()), None)


def read_counted(text: str, path: Path, builder: PoolBuilder) -> None:
    """The paper numbers pairs from 1 and kidney_solver from 0; the files look alike otherwise."""
    has_sides = _beside(path, "_players").exists() or _beside(path, "_w").exists()
    if has_sides or re.fullmatch(r"Graph_\d+_\d+_\d+", path.name):
        _read_paper(text, path, builder)
    else:
        _read_kidney_solver(text, path, builder)


def _read_paper(text: str, path: Path, builder: PoolBuilder) -> None:
    lines = _lines(text)
    pairs, arcs = _counts(next(lines, None))
    owners: list[str | None] = [None] * pairs
    if (players := _beside(path, "_players")).exists():
        with at(players.name):
            owners = list(_paper_owners(read_text(players), pairs, builder))
    donors = [builder.add_donor(builder.add_pair(number, owner)) for number, owner in enumerate(owners, 1)]
    _add_arcs(builder, lines, arcs, donors, pairs, 1)
    _require_end(lines, terminated=True)
    _require_nothing_more(lines)
    if not (weighted := _beside(path, "_w")).exists():
        builder.note(f"found no {weighted.name} beside it, so the weights are those in this file.")
        return
    unweighted = [set(donor.gives) for donor in donors]
    for donor in donors:
        donor.gives.clear()
    with at(weighted.name):
        lines = _lines(read_text(weighted))
        _add_arcs(builder, lines, _counts(next(lines, None))[1], donors, pairs, 1)
        _require_end(lines, terminated=False)
        for donor, targets in zip(donors, unweighted, strict=True):
            if donor.gives.keys() != targets:
                raise InputError(f"the arcs from pair {donor.id} differ from the base file's. Make them agree.")


def _paper_owners(text: str, pairs: int, builder: PoolBuilder) -> list[str]:
    try:
        sizes = ast.literal_eval(text.strip()[:100_000])
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        sizes = None
    if not isinstance(sizes, dict) or not all(type(size) is int and size >= 0 for size in sizes.values()):
        raise InputError("expected players and their numbers of pairs. Write {'Ontario': 10, 'Quebec': 3}.")
    if sum(sizes.values()) != pairs:
        raise InputError(f"the players own {sum(sizes.values())} pairs, but there are {pairs}. Make them agree.")
    for name in sizes:
        builder.add_player(name)
    return [name for name, size in sizes.items() for _ in range(size)]


def _read_kidney_solver(text: str, path: Path, builder: PoolBuilder) -> None:
    lines = _lines(text)
    pairs, arcs = _counts(next(lines, None))
    donors = [builder.add_donor(builder.add_pair(number)) for number in range(pairs)]
    _add_arcs(builder, lines, arcs, donors, pairs, 0)
    _require_end(lines, terminated=True)
    if (header := next(lines, None)) is not None:
        _read_altruists(header, lines, pairs, builder)
    elif side := _with_suffix(path, ".ndds"):
        with at(side.name):
            lines = _lines(read_text(side))
            _read_altruists(next(lines, None), lines, pairs, builder)


def _read_altruists(header: Line | None, lines: Iterator[Line], pairs: int, builder: PoolBuilder) -> None:
    altruists, arcs = _counts(header)
    donors = [builder.add_donor(builder.add_pair(f"altruist-{n}", altruist=True)) for n in range(altruists)]
    _add_arcs(builder, lines, arcs, donors, pairs, 0)
    _require_end(lines, terminated=True)
    _require_nothing_more(lines)


def read_preflib(text: str, path: Path, builder: PoolBuilder) -> None:
    mark = ";" if re.search(r"^\d+;", text, re.MULTILINE) else ","
    lines: Iterator[Line] = (
        (number, [field.strip() for field in line.strip().rstrip(mark).split(mark)])
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(mark + " \t") and not line.lstrip().startswith("#")
    )
    header = {
        values.word(key): value.strip() for key, value in re.findall(r"^[ \t]*#([^:\n]*):(.*)", text, re.MULTILINE)
    }
    if new_layout := "numberalternatives" in header:
        vertices, arcs = _counts((1, [header["numberalternatives"], header.get("numberedges", "")]))
        names = [header.get(f"alternativename{number}", "") for number in range(1, vertices + 1)]
    else:
        vertices, arcs = _counts(next(lines, None))
        names = []
        for expected, (number, fields) in enumerate(islice(lines, vertices), 1):
            if fields[0] != str(expected) or len(fields) < 2:
                raise InputError(f"line {number}: expected '{expected},name'. Correct it, or the header.")
            names.append(fields[1])
        if len(names) < vertices:
            raise InputError(f"the header counts {vertices} pairs, but only {len(names)} follow. {_WHOLE}")

    side = _with_suffix(path, ".dat")
    details = _preflib_details(side, vertices) if side else {}
    donors = []
    for number, name in enumerate(names, 1):
        place, row = details.get(str(number), ("", {}))
        with at(place or f"pair {number}"):
            altruist = name.lower().startswith(("alturist", "altruist")) or values.flag(row.get("altruist"), "Altruist")
            player = next((row[key] for key in builder.player_keys if key in row), None)
            pair = builder.add_pair(number, player, altruist, row.get("patient"), row.get("pra"))
            donors.append(builder.add_donor(pair, blood=row.get("donor")))
    builder.cpra_from_fractions()
    _add_arcs(builder, lines, arcs, donors, vertices, int(new_layout))
    _require_end(lines, terminated=False)
    # PrefLib closes chains with a dummy arc from each pair into each altruist.
    for altruist_at in [index for index, pair in enumerate(builder.pairs) if pair.altruist]:
        for donor in donors:
            donor.gives.pop(altruist_at, None)


def _preflib_details(path: Path, vertices: int) -> dict[str, tuple[str, dict[str, str]]]:
    with at(path.name):
        table = sheets.find_table(sheets.read_sheets(path), lambda keys: {"pair", "donor"} <= keys)
        if table is None:
            raise InputError("has no heading 'Pair,Patient,Donor,...'. Add it, or move the file away.")
        details = {row["pair"]: (f"{path.name}: {place}", row) for place, row in table.rows}
        if details.keys() != {str(number) for number in range(1, vertices + 1)}:
            raise InputError(f"should describe pairs 1 to {vertices}, once each. {_WHOLE}")
    return details
