format: 1
description: Controllers are added for a surge, and retired when the load falls again.
network: Sprint
flows_per_s: 80
plan: {sites: 4, replicas: 2, utilisation: 0.45}
steps:
  - load: {where: everywhere, peak: 1.08}
  - wait: {event: expand}
  - measure: {name: busy, seconds: 2}
  - say: The load falls to half of what it was at first.
  - load: {where: everywhere, factor: 0.5}
  - wait: {event: retire, name: retiring}
  - measure: {name: quiet, seconds: 3}
expect:
  duplicated: 0
  phases:
    busy: {added_controllers: {min: 1}}
    retiring: {lost: 0}
    quiet: {added_controllers: 0, lost: 0, utilisation: 0.9}
