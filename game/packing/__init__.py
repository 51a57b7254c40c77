"""Ways to pack exchanges, from the alternating search to CP-SAT."""

#: Chains of this many transplants are too many to price with cuts, and too slow to rank by the seeded priority.
LONG_CHAIN = 7
