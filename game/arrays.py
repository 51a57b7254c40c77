"""Arrays of exact numbers and of flags. Importing this loads numpy, which small commands do without."""

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def whole_numbers(values: "list[int] | Numbers") -> Numbers:
    """Machine integers while sums of them are safe, and Python's own beyond that."""
    small = not len(values) or (max(values) < 2**48 and min(values) > -(2**48))
    return np.array(values, dtype=np.int64 if small else object)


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
