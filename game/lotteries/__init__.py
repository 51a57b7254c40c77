"""Lotteries over the optima of one pool, and each patient's chance under them.

`optima.py` asks the engine for optima, and finds who is in all or none. `leximin.py` mixes optima by column generation
in exact arithmetic. `uniform.py` lists the exchanges that dual prices allow in an optimum, and counts the ways to pack
them. If that takes too long, `gibbs.py` walks among the optima.
"""
