format: 1
description: Measure each switch's OpenFlow round trip and flow set-up time against the plan.
network: Abilene
flows_per_s: 60
plan: {sites: 3, replicas: 2}
steps:
  - measure: {name: steady, seconds: 8}
expect:
  lost: 0
  duplicated: 0
  rtt_error_ms: 2
