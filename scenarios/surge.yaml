format: 1
description: A regional surge that reassignment absorbs, then a general one that needs more controllers.
network: Sprint
flows_per_s: 44
plan: {sites: 5, replicas: 2, utilisation: 0.3}
steps:
  - measure: {name: calm, seconds: 3}
  - say: One region gets busy, and overloads its controller.
  - load: {where: region, peak: 1.12}
  - wait: {event: rebalance, name: regional surge}
  - measure: {name: reassigned, seconds: 3}
  - say: Now every region gets busy. No reassignment can fit that.
  - load: {where: everywhere, mean: 1.0}
  - wait: {event: expand, name: general surge}
  - measure: {name: expanded, seconds: 3}
expect:
  duplicated: 0
  phases:
    calm: {queueing_ms: 60, lost: 0}
    reassigned: {queueing_ms: 80, lost: 0, utilisation: 0.9, added_controllers: 0}
    expanded: {queueing_ms: 80, lost: 0, utilisation: 0.9, added_controllers: {min: 1}}
