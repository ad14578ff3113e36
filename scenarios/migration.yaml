format: 1
description: Move switches between controllers 200 times under load, and lose no flow.
network: Sprint
flows_per_s: 200
plan: {sites: 3, replicas: 2}
steps:
  - measure: {name: before, seconds: 1}
  - migrate: {times: 200, at_once: 4}
  - measure: {name: after, seconds: 1}
expect:
  lost: 0
  duplicated: 0
  events:
    migration: {min: 200}
