"""Arrays of exact numbers and of flags. Importing this loads numpy, which small commands do without."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Numbers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def whole_numbers(values: list[int] | Array) -> Numbers:
    """Machine integers while sums of them are safe, and Python's own beyond that."""
    least, most = (
        (min(values, default=0), max(values, default=0))
        if isinstance(values, list)
        else (values.min(initial=0), values.max(initial=0))
    )
    return np.array(values, dtype=np.int64 if max(-int(least), most) < 2**48 else object)


def as_array(values: list[Any] | Array) -> Array:
    """Whole numbers stay exact, however long. Among numbers, None becomes NaN."""
    if not isinstance(values, list):
        return values
    if (kinds := set(map(type, values))) <= {int}:
        return whole_numbers(values)
    return np.array(values, dtype=bool if kinds == {bool} else float if kinds <= {int, float, type(None)} else object)


def places_in(listed: Sequence[int], numbers: Array) -> Array:
    """Each number's place in the list, or -1."""
    places = np.full(max(numbers.max(initial=0), max(listed, default=0)) + 1, -1, dtype=np.int32)
    places[list(listed)] = np.arange(len(listed))
    return places.take(numbers)


def flags_of(mask: int, size: int) -> Flags:
    packed = np.frombuffer((mask & (1 << size) - 1).to_bytes(size // 8 + 1, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").view(bool)


def mask_of_flags(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def ranges(starts: Numbers, ends: Numbers) -> tuple[Numbers, Numbers]:
    """All the numbers of these ranges, and for each the position of its range."""
    sizes = ends - starts
    origin = np.arange(len(sizes)).repeat(sizes)
    return np.arange(len(origin)) + (ends - sizes.cumsum()).take(origin), origin
