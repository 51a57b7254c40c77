version: 1
name: abo_incompatible
description: What would ABO-incompatible transplants add, for the patients who accept them?
seed: 1
pool: {generator: canada_registry, pairs: 145, altruists: 4}
# The share is an assumption. Today none is offered.
abo_incompatible: {share: 0.3, allow: false}
mechanisms:
  - {name: central, label: today}
  - {name: central, label: allowed, abo_incompatible: {allow: true}}
baseline: today
behaviour: truthful
verdicts: false
warm_up: 6
rounds: 9                  # three years
replications: 12
worth: true
