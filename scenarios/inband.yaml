format: 1
description: Control traffic on links near full, by shortest and balanced paths, and then a surge.
network: Abilene
flows_per_s: 400
arrivals: poisson
plan:
  problem: inband
  options:
    hops: 4
    load: 13
    capacity: 1000
    link-rate: 150
    data-rate: 80
    delay: control
    delay-bound: 200ms
    probability: 0.35
steps:
  - verify: {name: balanced, seconds: 10}
  - verify: {name: shortest, seconds: 10, paths: shortest}
  - say: Every switch gets busy, and the links overflow.
  - load: {factor: 2}
  - wait: {event: replan, name: surge}
  - verify: {name: replanned, seconds: 6}
expect:
  events:
    replan: {min: 1}
  predictions:
    control delay: {of_baseline: 0.95}
    split error: {error: 5}
    packet-ins over the bound: {last: 35}
