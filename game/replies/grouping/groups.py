"""Many groups of strategies, side by side in arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kegsim.game.arrays import Flags, Numbers

Words = NDArray[np.uint64]


def words_of(packings: Sequence[int], count: int) -> Words:
    """The packings side by side, each as `count` 64-bit words."""
    flat = b"".join(packing.to_bytes(8 * count, "little") for packing in packings)
    return np.frombuffer(flat, dtype="<u8").reshape(len(packings), count).T.astype(np.uint64, order="C")


@dataclass
class Groups:
    """Group i holds the strategies that commit the key `committed[i]` and none of `free[i]`.

    They transplant at most `most[i]` patients at home. `words[:, i]` is a largest packing that avoids `committed[i]`.
    """

    committed: Numbers
    free: Numbers
    most: Numbers
    words: Words

    def __len__(self) -> int:
        return len(self.committed)

    def take(self, positions: NDArray[np.intp]) -> "Groups":
        return Groups(
            self.committed[positions], self.free[positions], self.most[positions], self.words.take(positions, 1)
        )

    @staticmethod
    def joined(parts: Sequence["Groups"]) -> "Groups":
        for part in parts:
            part.widen(64 * max(len(other.words) for other in parts))
        return Groups(*(np.hstack([getattr(part, name) for part in parts]) for name in Groups.__annotations__))

    def widen(self, bits: int) -> None:
        """Make room for packings of this many bits."""
        if (missing := -(-bits // 64) - len(self.words)) > 0:
            self.words = np.pad(self.words, ((0, missing), (0, 0)))

    def packing(self, index: int) -> int:
        return int.from_bytes(self.words[:, index].astype("<u8").tobytes(), "little")

    def set_packing(self, index: int, packing: int) -> None:
        self.widen(packing.bit_length())
        self.words[:, index] = words_of([packing], len(self.words))[:, 0]

    def agree(self, bits: int, packing: int) -> Flags:
        """Which groups' packings are the same as this one in `bits`."""
        same = np.full(len(self), not (bits & packing) >> 64 * len(self.words))
        for word in self.words:
            if compared := bits & 2**64 - 1:
                same &= word & compared == packing & compared
            bits, packing = bits >> 64, packing >> 64
        return same

    def using(self, bit: int) -> Flags:
        return self.agree(1 << bit, 1 << bit)

    def count(self, bits: int) -> Numbers:
        """How many of these bits each packing has."""
        total = np.zeros(len(self), dtype=np.int64)
        for index, word in enumerate(self.words):
            if counted := bits >> 64 * index & 2**64 - 1:
                total += np.bitwise_count(word & counted)
        return total
