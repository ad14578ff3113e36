format: 1
description: The whole story in about a minute.
network: Sprint
seed: 0
flows_per_s: 55.0
plan:
  sites: 5
  replicas: 2
monitor:
  enabled: true
  high: 0.9
  target: 0.8
  low: 0.5
  smoothing_s: 2.0
  sustain_s: 2.0
  cooldown_s: 2.0
  method: auto
  time_limit_s: 5.0
steps:
- say: Latency. Hosts start new flows, and each master times its switches' OpenFlow
    echoes.
- measure:
    name: calm
    seconds: 4.0
- say: Migration. Two switches change masters while the flows go on.
- migrate:
    times: 2
    at_once: 1
    how: protocol
- measure:
    name: migrated
    seconds: 1.0
- say: Failover. A controller is killed and restarted; then another is frozen and
    thawed.
- failover:
    cause: kill
    times: 1
- failover:
    cause: freeze
    times: 1
- say: Overload. The controllers get a small capacity, and one region gets busy.
- capacity:
    utilisation: 0.3
- load:
    where: region
    peak: 1.12
- wait:
    event: rebalance
    within_s: 30
    name: regional surge
- measure:
    name: reassigned
    seconds: 3.0
- say: Expansion. Now every region gets busy, and no reassignment can fit that.
- load:
    where: everywhere
    peak: 1.12
- wait:
    event: expand
    within_s: 30
    name: general surge
- measure:
    name: expanded
    seconds: 3.0
expect:
  events:
    migration:
      min: 2.0
    failover:
      min: 2.0
    rebalance:
      min: 1.0
    expand:
      min: 1.0
  over_floor_ms: {}
  phases:
    calm:
      lost:
        max: 0.0
      rtt_error_ms:
        max: 2.0
    reassigned:
      lost:
        max: 0.0
      utilisation:
        max: 0.9
    expanded:
      lost:
        max: 0.0
      utilisation:
        max: 0.9
