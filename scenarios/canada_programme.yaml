version: 1
name: canada_programme
description: Which design should Canada's programme adopt, when nobody knows how its provinces will act?
seed: 1
# The generator supplies the arrivals, departures and failures, which match the programme's published figures.
pool: {generator: canada_registry, pairs: 145, altruists: 8}
max_cycle: 3
max_chain: 4
mechanisms:
  - alone
  - central
  - central_ir
  - decentralized
  - lexicographic
  - name: central
    label: Hard patients first
    criteria:
      - expected_points:   # the best table that canada_search finds, on other patients than these
          - {points: 100}
          - {points: 111, cpra: {from: 80}}
          - {points: 61, cpra: {from: 97}}
          - {points: 32, patient_blood: O}
          - {points: -30, donor_blood: O}
          - {points: 55, same_province: true}
behaviour: best_response
cases:
  provinces know their own list: {knowledge: own_list}
  # Each responds once in a round. Going on until none gains takes twice as long.
  provinces know everything: {knowledge: everything, dynamics.max_passes: 1}
  provinces match at home first: {behaviour: internal_first}
days_per_round: 122
warm_up: 8                 # builds a waiting list that has already been matched
rounds: 12                 # four years
replications: 6            # raise it to decide more; the folder's runs are kept
worth: true                # answer in life-years and money too
ceiling: true              # the most that hindsight could have done
verdicts: false            # checking each round's stability would double the time
# So that the study takes minutes, a small province stops after a twentieth of the default work, and provinces that
# know only their own lists learn from eight years of pilot runs rather than sixteen.
budgets: {solver: 0.5, pilot_rounds: 24}
