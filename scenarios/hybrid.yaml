format: 1
description: Upgrade a quarter's worth of routers, and see which flows the controller hears of.
network: AttMpls
flows_per_s: 100
plan:
  problem: hybrid
  options: {budget: 25%}
  baselines: [weightfirst]
steps:
  - verify: {seconds: 4}
expect:
  lost: 0
  duplicated: 0
  predictions:
    misplaced packet-ins: {error: 0}
    switches that connect: {error: 0}
    pairs that reach each other: {error: 0}
