"""Best replies: exact under decentralized mechanisms, searched for under centralized ones.

Against the independent agent, `responder.py` chooses the method. 2-way exchanges go to `counted.py` under `count`, and
to `branching.py` with weights. With longer exchanges, `grouping/` takes large provinces under `count`. After
`guessing.py`, `listing.py` takes up to 300,000 sets of pairs to commit, and `cutting.py` the rest. All can take
exponential time: under other objectives, over about 30 pairs in internal exchanges are usually beyond proof.

Under seeded ties, with `count` and 2-way exchanges, committing is withholding from a centre that lacks the internal
exchanges. Hiding never pays there, since one more pair displaces at most one other and is then served.
"""
