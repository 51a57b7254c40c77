version: 1
name: toulis_parkes
description: Among three large hospitals, what does pooling add, and does withholding pay?
seed: 1
# The setting of Toulis and Parkes (2011), Tables 6 to 8: every crossmatch is positive one time in five.
pool:
  generator: saidman
  players: [H1, H2, H3]
  blood_groups: {O: 50, A: 30, B: 15, AB: 5}
  same_cpra: 20
players_are: hospitals
behaviour: truthful
mechanisms:
  - alone
  - central
  - {name: central, label: central (H1 withholds), behaviour: {default: truthful, H1: internal_first}}
  - {name: xcm, label: xcm (H1 withholds), behaviour: {default: truthful, H1: internal_first}}
cases:
  20 pairs each: {pool.by_player: {H1: {pairs: 20}, H2: {pairs: 20}, H3: {pairs: 20}}}
  60 pairs each: {pool.by_player: {H1: {pairs: 60}, H2: {pairs: 60}, H3: {pairs: 60}}}
  100 pairs each: {pool.by_player: {H1: {pairs: 100}, H2: {pairs: 100}, H3: {pairs: 100}}}
replications: 100
