version: 1
name: replay
description: What would two years of a small registry have yielded under another design?
seed: 1
# An invented registry, with a date of arrival for each pair and one of departure for some. It has no table of
# compatibilities, so each replication draws them from blood groups and cPRA. With your own, add "arcs: FILE".
pool: {file: replay.csv}
days_per_round: 91
max_cycle: 3
max_chain: 2
mechanisms:
  - alone
  - {name: central, label: home first, behaviour: internal_first}
  - central
  - {name: central, label: twice a year, joint_run_every: 2}
behaviour: truthful
verdicts: false
trace: true
replications: 20
