"""Seeded chance: each source has its own stream, so one never shifts another."""

import hashlib
import random


def key(*names: object) -> int:
    """A 64-bit number that depends on the names alone, never on the process."""
    text = "\x1f".join(map(str, names)).encode("utf-8", "replace")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "big")


def stream(*names: object) -> random.Random:
    return random.Random(key(*names))


def uniform(*names: object) -> float:
    return (key(*names) >> 11) / 2**53
