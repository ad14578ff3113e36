# Every key and every choice that a scenario of 0.1.0 may hold. It is read, and never played.
format: 1
description: Every key.
network: Abilene
seed: 1
flows_per_s: 10
arrivals: poisson
pcap: true
store: etcd-cluster
apps: [ryu.app.simple_switch_13]
spanning_tree: false
hot_standby: false
patience_ms: 100
plan:
  problem: median
  method: exact
  options: {controllers: 3}
  baselines: [auto]
  sites: 3
  replicas: 2
  max_switch_latency: 0.9D
  max_controller_latency: 30
  capacity: 100
monitor:
  enabled: true
  high: 90%
  target: 0.8
  low: 0.5
  smoothing_s: 2s
  sustain_s: 3
  cooldown_s: 5
  lost_s: 30
  method: srbg
  max_moves: 4
  max_sites: 6
  time_limit_s: 5
steps:
  - say: Hello.
  - measure: {name: calm, seconds: 500ms}
  - migrate: {switch: 3, to: 4, times: 1, at_once: 1, how: protocol}
  - migrate: {how: set-controller}
  - failover: {cause: kill, site: 4, times: 1}
  - failover: {cause: freeze}
  - failover: {cause: partition}
  - fault: {action: cut, nodes: [0, 1]}
  - chaos: {rounds: 1}
  - load: {where: everywhere, switches: [0], factor: 2}
  - load: {where: region, peak: 1.1}
  - load: {where: uneven, mean: 1.0}
  - capacity: {utilisation: 0.5}
  - tighten: {latency: 10}
  - tighten: {share: 0.7}
  - wait: {event: rebalance, within_s: 10, name: waiting}
  - wait: {event: expand}
  - wait: {event: retire}
  - wait: {event: restore}
  - wait: {event: replan}
  - wait: {event: hold}
  - verify: {name: checked, seconds: 1, paths: planned}
  - verify: {paths: shortest}
  - periods: {most_paths: 10}
  - replay: {traffic: gravity, traffic_scale: 2, matrices: 2}
expect:
  lost: {min: 0, max: 1}
  duplicated: 0
  rtt_error_ms: 2ms
  unprovoked_takeovers: 0
  events:
    {rebalance: 1, expand: 1, retire: 1, restore: 1, replan: 1, hold: 1, migration: 1, takeover: 1,
     failover: 1, fault: 1, error: 1}
  over_floor_ms: {kill: 30, freeze: 200, partition: 200}
  phases:
    calm:
      {lost: 0, duplicated: 0, rtt_error_ms: 5, queueing_ms: 60, utilisation: 0.9,
       added_controllers: 0}
  predictions:
    mean round trip: {last: 20, error: 2, of_baseline: 0.9}
