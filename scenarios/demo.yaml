format: 1
description: The whole story in about a minute.
network: Sprint
flows_per_s: 44
plan: {sites: 5, replicas: 2}
steps:
  - say: Latency. Hosts start new flows, and each master times its switches' OpenFlow echoes.
  - measure: {name: calm, seconds: 4}
  - say: Migration. Two switches change masters while the flows go on.
  - migrate: {times: 2}
  - measure: {name: migrated, seconds: 1}
  - say: Failover. A controller is killed and restarted; then another is frozen and thawed.
  - failover: {cause: kill}
  - failover: {cause: freeze}
  - say: Overload. The controllers get a small capacity, and one region gets busy.
  - capacity: {utilisation: 0.3}
  - load: {where: region, peak: 1.12}
  - wait: {event: rebalance, name: regional surge}
  - measure: {name: reassigned, seconds: 3}
  - say: Expansion. Now every region gets busy, and no reassignment can fit that.
  - load: {where: everywhere, mean: 1.0}
  - wait: {event: expand, name: general surge}
  - measure: {name: expanded, seconds: 3}
expect:
  events:
    migration: {min: 2}
    failover: {min: 2}
    rebalance: {min: 1}
    expand: {min: 1}
  phases:
    calm: {rtt_error_ms: 5, lost: 0}
    reassigned: {utilisation: 0.9, lost: 0}
    expanded: {utilisation: 0.9, lost: 0}
