format: 1
description: Every kind of fault in a seeded order, after which the system must be whole again.
network: Abilene
flows_per_s: 30
plan: {sites: 4, replicas: 3}
monitor: {lost_s: 6}
steps:
  - chaos: {rounds: 1}
  - say: Every switch has its planned controllers again.
  - measure: {name: converged, seconds: 2}
expect:
  events:
    restore: {min: 1}
  phases:
    converged: {lost: 0}
