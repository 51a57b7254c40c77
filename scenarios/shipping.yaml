version: 1
name: shipping
description: How many transplants would a limit on shipping cost, and how many kilometres would it save?
seed: 1
pool: {generator: canada_registry, pairs: 145, altruists: 4}
shipping:
  places:                  # the latitude and longitude of a large city in each province
    Ontario: [43.7, -79.4]
    British Columbia & Yukon: [49.3, -123.1]
    Alberta: [53.5, -113.5]
    Quebec: [45.5, -73.6]
    Manitoba: [49.9, -97.1]
    Saskatchewan: [52.1, -106.7]
    Nova Scotia: [44.6, -63.6]
    New Brunswick: [45.3, -66.1]
    Newfoundland and Labrador: [47.6, -52.7]
    Prince Edward Island: [46.2, -63.1]
mechanisms:
  - {name: central, label: anywhere}
  - {name: central, label: nearest_of_the_best, criteria: [transplants, fewest_kilometres]}
  - {name: central, label: within_2000_km, shipping: {max_km: 2000}}
baseline: anywhere
behaviour: truthful
verdicts: false
max_chain: 3               # one less than the generator's, so that the study takes under a minute
warm_up: 6
rounds: 9                  # three years
replications: 10
worth: true
measure: kilometres
