format: 1
description: The latency bound drops below what the present sites can keep, so controllers are added.
network: Sprint
flows_per_s: 60
plan: {sites: 3, replicas: 2}
steps:
  - measure: {name: before, seconds: 2}
  - tighten: {share: 0.7}
  - measure: {name: after, seconds: 3}
expect:
  lost: 0
  duplicated: 0
  phases:
    after: {rtt_error_ms: 5, added_controllers: {min: 1}}
