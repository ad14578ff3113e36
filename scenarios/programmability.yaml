format: 1
description: Reroute the critical flows for one traffic matrix after another, and time each change.
network: sndlib/abilene
flows_per_s: 150
plan:
  problem: programmability
  method: pe
  options: {controllers: 3, traffic: gravity}
  baselines: [location, flows]
steps:
  - replay: {traffic: gravity, matrices: 12}
expect:
  lost: 0
  duplicated: 0
  predictions:
    probes lost or looping: {error: 0}
