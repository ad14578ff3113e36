format: 1
description: Controllers serve at their types' capacities, and the worst response time is measured.
network: Sprint
flows_per_s: 300
arrivals: poisson
plan:
  problem: cost
  options: {per-message: true}
  baselines: [eccentricity]
monitor: {enabled: false}
steps:
  - verify: {seconds: 10}
expect:
  lost: 0
  duplicated: 0
  predictions:
    mean response time, M/D/1: {error: 10}
