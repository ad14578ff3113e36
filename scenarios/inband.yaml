format: 1
description: Control traffic on links near full, by shortest and balanced paths, and then a surge.
network: Sprint
flows_per_s: 400
arrivals: poisson
plan:
  problem: inband
  options:
    load: 12
    capacity: 1000
    link-rate: 300
    data-rate: 215
    delay: control
    delay-bound: 150ms
    probability: 0.25
monitor: {sustain_s: 2, cooldown_s: 2}
steps:
  - verify: {name: balanced, seconds: 10}
  - verify: {name: shortest, seconds: 10, paths: shortest}
  - say: Every switch gets busy, and the links overflow.
  - load: {factor: 2.7}
  - wait: {event: replan, name: surge}
  - verify: {name: replanned, seconds: 6}
expect:
  events:
    replan: {min: 1}
  predictions:
    control delay: {of_baseline: 0.95}
    split error: {error: 5}
    packet-ins over the bound: {last: 25}
