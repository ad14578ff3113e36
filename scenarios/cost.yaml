format: 1
description: Controllers serve at their types' capacities, and the worst response time is measured.
network: Sprint
flows_per_s: 500
arrivals: poisson
plan:
  problem: cost
  # The paper's first catalogue at a fiftieth of its capacities, which one machine can load.
  options: {catalogue: small-controllers.csv, load: 20, per-message: true, cost-weight: 12}
  baselines: [eccentricity]
monitor: {enabled: false}
steps:
  - verify: {seconds: 10}
expect:
  lost: 0
  duplicated: 0
  predictions:
    mean response time, M/D/1: {error: 10}
