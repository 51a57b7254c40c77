version: 1
name: hospitals
description: In a network of hospitals that each match their own pairs first, what would sharing every pair gain?
seed: 1
players_are: hospitals
# An invented network: a few large hospitals, which can match many pairs at home, and a tail of small ones.
pool:
  generator: saidman
  pairs: 60
  altruists: 1
  players: {University: 26, Metropolitan: 20, General: 14, Riverside: 10, Lakeside: 8, Northern: 7, Valley: 6,
            Harbour: 4, Hillcrest: 3, Prairie: 2}
max_cycle: 3
max_chain: 3
days_per_round: 61
arrivals: {per_round: 16, altruists: 0.5, process: poisson}
departures: {probability: 0.08}
failures: {probability: 0.15}
mechanisms:
  - {name: central, label: home_first, behaviour: internal_first}
  - {name: central, label: share_all}
  - {name: central_ir, label: guaranteed}    # no hospital gets less than it could match at home
baseline: home_first
behaviour: truthful
verdicts: false
warm_up: 4
warm_up_apart: true
rounds: 12                 # two years
replications: 30
worth: true
