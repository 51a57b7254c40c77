version: 1
name: merge_or_not
description: Should three countries with their own limits and calendars match apart, in turn, or in one pool?
seed: 1
players_are: countries
# Blood groups, arrivals, limits and criteria follow the ENCKEP simulator's models of the three programmes.
pool:
  generator: uk
  by_player:
    UK: {pairs: 30}
    Spain: {pairs: 12, blood_groups: {O: 38, A: 47, B: 10, AB: 5}}
    Netherlands: {pairs: 8, blood_groups: {O: 45, A: 43, B: 9, AB: 3}}
arrivals:
  by_player:
    UK: {per_round: 9.6, altruists: 1.5}
    Spain: {per_round: 3.8, altruists: 0.6}
    Netherlands: {per_round: 2.4, altruists: 0.4}
failures: {probability: 0.1, embedded_cycles: true}   # the chance is an assumption
max_cycle: 3
max_chain: 2
player_rules:
  UK: {max_cycle: 3, max_chain: 2, criteria: uk, runs_every: 1}
  Spain: {max_cycle: 3, max_chain: 3, criteria: spain, runs_every: 1}
  Netherlands: {max_cycle: 4, max_chain: 3, criteria: netherlands, runs_every: 1}
mechanisms:
  - {name: alone, label: local}
  # National runs come first in every round, and every second round ends with a joint run on those left.
  - {name: central, label: consecutive, behaviour: internal_first, joint_run_every: 2}
  - {name: central, label: merged}
behaviour: truthful
verdicts: false
days_per_round: 90
warm_up: 4
warm_up_apart: true        # the countries have never pooled
rounds: 12
replications: 40
