description: A short run with most kinds of record.
network: Abilene
flows_per_s: 20
plan: {sites: 3, replicas: 2}
steps:
  - measure: {name: before, seconds: 1}
  - migrate: {switch: Denver}
  - failover: {cause: kill}
  - capacity: {utilisation: 0.1}
  - load: {factor: 1.5}
  - tighten: {share: 0.7}
  - measure: {name: after, seconds: 1}
expect:
  lost: 0
  events: {migration: {min: 1}}
  phases:
    after: {duplicated: 0, added_controllers: {min: 1}}
