version: 1
name: ashlagi_roth
description: Among many small hospitals, what do withholding and individual rationality cost?
seed: 1
# The setting of Ashlagi and Roth (2011), Tables 1 and 2, but each pair falls to a hospital at random.
pool: {generator: saidman}
players_are: hospitals
behaviour: truthful
max_cycle: 3
mechanisms:
  - {name: central, label: 2-way withholding, max_cycle: 2, behaviour: internal_first}
  - {name: central_ir, label: 2-way IR, max_cycle: 2}
  - {name: central, label: 3-way withholding, behaviour: internal_first}
  - {name: central_ir, label: 3-way IR}
  - {name: central, label: 3-way optimum}
cases:
  12 hospitals: {pool.players: 12, pool.pairs: 131}
  16 hospitals: {pool.players: 16, pool.pairs: 173}
  20 hospitals: {pool.players: 20, pool.pairs: 227}
replications: 60
