format: 1
description: Kill controllers, then freeze them, and time each failover from the hosts.
network: Sprint
flows_per_s: 60
plan: {sites: 3, replicas: 2}
steps:
  - say: A killed controller's connections close, which tells its backups at once.
  - failover: {cause: kill, times: 3}
  - say: A frozen controller closes nothing. Its backups miss its heartbeats.
  - failover: {cause: freeze, times: 3}
expect:
  lost: 0
  duplicated: 0
  unprovoked_takeovers: 0
  over_floor_ms: {kill: 30, freeze: 200}
