"""`.input` files: kidney_solver's, those with five columns, and those with a tail of failure probabilities."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder
from kegsim.scenarios.pools.formats.numbered import (
    COUNTS,
    CUT_SHORT,
    END,
    Line,
    add_arcs,
    add_node_failures,
    numbered_lines,
    read_counts,
    require_end,
    require_nothing_more,
)
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.text import values

NAME = "kidney_solver .input"
_PROBABILITY = re.compile(r"0?[.,]\d+|0|1([.,]0*)?|\d([.,]\d+)?[eE]-\d+")


def recognises(file: PoolFile) -> bool:
    """Under a line of counts, arcs on commas or semicolons and the rows of a matrix are tables."""
    if not (counts := COUNTS.match(file.start)):
        return False
    following = next(numbered_lines(file.start[counts.end() :][:2000]), (0, END))[1]
    if re.search(r"^\s*-1\s+-1\s+-1", file.text[-200:], re.MULTILINE) or file.ending in (".input", ".ginput"):
        return True
    square = counts[0].split()[-2:] == [str(len(following))] * 2
    return len(following) in (3, 5) and not square and not re.search("[,;]", "".join(following[:2]))


def read(file: PoolFile, builder: PoolBuilder) -> None:
    lines = numbered_lines(file.text)
    pairs, arcs = read_counts(next(lines, None))
    peeked = list(islice(lines, 1))
    lines = chain(peeked, lines)
    altruists: set[str] = set()
    real: list[Line] = []
    if peeked and len(peeked[0][1]) == 5:
        real, altruists = _without_dummies(list(islice(lines, arcs)), arcs)
        lines, arcs = chain(((number, fields[:3]) for number, fields in real), lines), len(real)
    donors = [builder.add_donor(builder.add_pair(number, altruist=str(number) in altruists)) for number in range(pairs)]
    for name in altruists - builder.position.keys():
        raise InputError(f"a dummy arc names {quoted(name)}, which is not among the pairs. Correct it.")
    add_arcs(builder, lines, arcs, donors, pairs, 0)
    for number, (giver, patient, *_, chance) in real:
        with at(f"line {number}"):
            builder.add_failure(donors[int(giver)], int(patient), chance)
    for donor in donors if altruists else ():
        for target in donor.gives:
            builder.receiver(target)
    closing = list(islice(lines, 1))
    if closing and len(closing[0][1]) == 1:
        _read_tail(chain(closing, lines), donors, builder)
    else:
        require_end(iter(closing), terminated=True)
    _read_companions(file, lines, pairs, builder)


def _without_dummies(lines: list[Line], count: int) -> tuple[list[Line], set[str]]:
    """The real arcs, and the targets of the dummy ones, which are the altruists."""
    real, altruists = [], set()
    if len(lines) < count or any(fields == END for _, fields in lines[-1:]):
        raise InputError(f"the header counts {count} arcs, but fewer follow. {CUT_SHORT}")
    for number, fields in lines:
        with at(f"line {number}"):
            if len(fields) != 5:
                raise InputError(f"expected 'from to weight is_dummy failure_probability'. {CUT_SHORT}")
            if values.flag(fields[3], "is_dummy"):
                altruists.add(fields[1])
            else:
                real.append((number, fields))
    return real, altruists


def _read_tail(lines: Iterator[Line], donors: list[DraftDonor], builder: PoolBuilder) -> None:
    """For each pair, its own chance of failure and then those of its arcs, in the order in which they came."""
    chances: list[str] = []
    for number, fields in lines:
        if fields != END and not all(map(_PROBABILITY.fullmatch, fields)):
            raise InputError(f"line {number}: expected failure probabilities, or the closing line '-1 -1 -1'.")
        chances += fields * (fields != END)
    if len(chances) < len(donors):
        raise InputError(f"has neither the closing line '-1 -1 -1' nor a probability for each pair. {CUT_SHORT}")
    if len(chances) != sum(1 + len(donor.gives) for donor in donors):
        builder.note("its failure probabilities are not read, since there is not one for each pair and each arc.")
        return
    following, own = iter(chances), []
    for donor in donors:
        own.append(next(following))
        for target in donor.gives:
            builder.add_failure(donor, target, next(following))
    add_node_failures(builder, donors, own)


def _read_companions(file: PoolFile, rest: Iterator[Line], pairs: int, builder: PoolBuilder) -> None:
    """Altruists follow the arcs, or are in a file beside them."""
    endings = (".gndds", ".ndds") if file.ending == ".ginput" else (".ndds", ".gndds")
    sides = [side for ending in endings if (side := file.folder.find(file.stem + ending))]
    if (header := next(rest, None)) is not None:
        _read_altruists(header, rest, pairs, builder)
    elif sides and not any(pair.altruist for pair in builder.pairs):
        with at(side := sides.pop(0)):
            lines = numbered_lines(file.companion(side).text)
            _read_altruists(next(lines, None), lines, pairs, builder)
    for side in filter(None, [*sides, file.folder.find(file.stem + "_details.input")]):
        builder.leave_unread("files beside it", side)


def _read_altruists(header: Line | None, lines: Iterator[Line], pairs: int, builder: PoolBuilder) -> None:
    altruists, arcs = read_counts(header)
    donors = [builder.add_donor(builder.add_pair(f"altruist-{n}", altruist=True)) for n in range(altruists)]
    add_arcs(builder, lines, arcs, donors, pairs, 0)
    require_end(lines, terminated=True)
    require_nothing_more(lines)
