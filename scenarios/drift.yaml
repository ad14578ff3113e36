format: 1
description: Load rises at some switches and falls at others; a few moves restore the balance.
network: Sprint
flows_per_s: 100
plan: {sites: 4, replicas: 2, utilisation: 0.6}
steps:
  - measure: {name: before, seconds: 3}
  - load: {where: uneven, peak: 1.0}
  - wait: {event: rebalance, name: drifting}
  - measure: {name: after, seconds: 6}
expect:
  lost: 0
  duplicated: 0
  events:
    rebalance: {min: 1, max: 1}
  phases:
    after: {utilisation: 0.9, added_controllers: 0}
