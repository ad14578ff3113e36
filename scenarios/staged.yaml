format: 1
description: Upgrade routers period by period under traffic, and steer probes over each new path.
network: Abilene
flows_per_s: 60
plan:
  problem: staged
  options: {budget: 200, periods: 3}
  baselines: [degree]
steps:
  - periods: {}
expect:
  lost: 0
  duplicated: 0
  predictions:
    paths unlike the plan: {error: 0}
