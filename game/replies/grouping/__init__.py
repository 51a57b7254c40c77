"""The best reply under `count`, for a province with too many strategies to list.

Start at `proof.py`. The terms used throughout:

- A strategy *commits* the pairs of its internal exchanges, and leaves the others *free* for the independent agent.
- A *key* is a set of the province's pairs, as the bits of one machine word.
- A *group* is all the strategies that commit one key and leave another free.
- A *packing* is a matching of external exchanges. It is *largest* if none that avoids the committed pairs has more
  transplants. A *column* is an exchange as a variable of a linear program.
- The *leader* is another province that the agent serves first, under lexicographic ties.
- A *repair* changes a few exchanges of a packing, so that it avoids one more pair and is still largest.

It takes provinces with more than 500 sets of pairs to commit, and up to 62 pairs in internal exchanges. Strategies are
grouped by which they commit of the up to 26 pairs that the agent usually uses.
"""
