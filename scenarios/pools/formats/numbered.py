"""What the formats share that number their pairs and list arcs as 'from to weight'."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder

Line = tuple[int, list[str]]

#: A line of two counts, below any comments.
COUNTS = re.compile(r"(?:#.*\n\s*)*+\d+[^\S\n]+\d+[^\S\n]*(?:\n|$)")
END = ["-1", "-1", "-1"]
CUT_SHORT = "The file may be cut short; copy it again, or correct the count."


def numbered_lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.split()
        if fields and fields[0][0] != "#":
            yield number, fields


def read_counts(line: Line | None) -> tuple[int, int]:
    if line is None or len(line[1]) != 2 or not all(re.fullmatch("[0-9]{1,15}", text) for text in line[1]):
        raise InputError(f"line {line[0] if line else 1}: expected two counts, of pairs and arcs. Add them.")
    pairs, arcs = map(int, line[1])
    limits.require(pairs, limits.PAIRS, "pairs")
    limits.require(arcs, limits.ARCS, "arcs")
    return pairs, arcs


def add_arcs(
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
            if fields == END:
                break
            raise InputError(f"line {number}: {error}") from None
        except KeyError as error:
            raise InputError(
                f"line {number}: the arc names {quoted(error.args[0])}, which is not among the pairs. "
                f"They are numbered from {first_number} to {targets + first_number - 1}."
            ) from None
        except ValueError:
            raise InputError(f"line {number}: expected 'from to weight'. {CUT_SHORT}") from None
        found += 1
    if found < count:
        raise InputError(f"the header counts {count} arcs, but only {found} follow. {CUT_SHORT}")


def add_node_failures(builder: PoolBuilder, donors: Sequence[DraftDonor], chances: Sequence[str]) -> None:
    """A pair's chance goes to the arcs into it and an altruist's to her own, so each counts once in an exchange."""
    builder.note("the chance that a pair or an altruist fails is added to that of its arcs.")
    for donor, own in zip(donors, chances, strict=True):
        for target in donor.gives:
            builder.add_failure(donor, target, chances[target], own if builder.pairs[donor.pairs[0]].altruist else None)


def require_end(lines: Iterator[Line], terminated: bool) -> None:
    line = next(lines, None)
    if line is None and terminated:
        raise InputError("the closing line '-1 -1 -1' is missing. The file may be cut short; copy it again.")
    if line is not None and line[1] != END:
        raise InputError(f"line {line[0]}: expected the arcs to end here. Correct the count in the header.")


def require_nothing_more(lines: Iterator[Line]) -> None:
    for number, _ in lines:
        raise InputError(f"line {number}: text follows the closing line. Remove it.")
