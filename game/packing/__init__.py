"""Ways to pack exchanges, from the alternating search to CP-SAT.

Longer cycles and chains go to `engine.py`, which solves the linear relaxation by column generation on HiGHS. Columns
are whole exchanges: listed while they are few, and otherwise priced, cycles by dynamic programming and chains by a beam
search. They are listed anew in each round, since most of a waiting list's exchanges include a newcomer.

A matching is optimal when it meets the relaxation's exact bound, and a dive usually finds one. If not, odd-set cuts are
added and kept for the round. Branching on totals, pairs and arcs follows, and CP-SAT gets what is left. Chains of seven
or more try `assignment.py` first, which may need no linear program.

Several scores are merged into one objective while its numbers stay short, and later ones are maximised with the earlier
totals as floors. A score too long for that is shortened: a pair whose dual price exceeds the gap is in every optimum,
so the excess is taken off each of its exchanges, which leaves the same optima.
"""

#: Chains of this many transplants are too many to price with cuts, and too slow to rank by the seeded priority.
LONG_CHAIN = 7
