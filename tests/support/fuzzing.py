"""Seeded damage to a file, token by token."""

import random
import re

JUNK = [
    b"",
    b"null",
    b"[]",
    b"{}",
    b"-1",
    b"1e9",
    b'"',
    b",",
    b"\n",
    b"\xff",
    b"\x00",
    b"true",
    b"<a/>",
    b"*x",
    b"- ",
    b"[[1]]",
    b"nan",
]


def mutations(data, count):
    rng = random.Random(data)
    tokens = re.findall(rb'"[^"\n]*"|[\w.]+|\[[^][]*\]|\W', data)
    for _ in range(count):
        changed = list(tokens)
        for _ in range(rng.randint(1, 2)):
            changed[rng.randrange(len(changed))] = rng.choice(rng.choice([JUNK, tokens]))
        yield b"".join(changed)
