version: 1
name: canada_search
description: Which table of points gives Canada the most transplants, however its provinces act?
seed: 2                    # other patients than those of canada_programme, which then tests the winner
pool: {generator: canada_registry, pairs: 145, altruists: 8}
mechanisms:
  - alone
  - name: central
    criteria:
      - expected_points:   # each transplant earns its points times its chance of being carried out
          - {points: 100}
          - {points: 0, cpra: {from: 80}}
          - {points: 0, cpra: {from: 97}}
          - {points: 0, patient_blood: O}
          - {points: 0, donor_blood: O}
          - {points: 0, same_province: true}
behaviour: best_response
# Provinces that know everything take ten times as long, so canada_programme tries that case on the winner alone.
cases:
  provinces know their own list: {knowledge: own_list}
  provinces match at home first: {behaviour: internal_first}
warm_up: 8
rounds: 12
replications: 12
search:
  mechanism: central
  over:
    criteria.expected_points.2.points: {from: 0, to: 150}    # serve hard patients while they can be served
    criteria.expected_points.3.points: {from: 0, to: 200}
    criteria.expected_points.4.points: {from: 0, to: 100}
    criteria.expected_points.5.points: {from: -120, to: 0}   # save scarce donors for later
    criteria.expected_points.6.points: {from: 0, to: 100}    # leave provinces less reason to withhold
  trials: 25
  confirm: 30
  limits: {no_worse_than_alone: true, no_worse_in: [chance_cpra_95_100]}
