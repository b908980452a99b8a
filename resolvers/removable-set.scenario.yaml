version: 1
name: One region removes a member while another adds one
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
containers:
  - id: teams
    partitionKey: /tenant
    policy: { mode: Custom, resolver: removable-set.js }
    items:
      - { id: team1, tenant: acme, members: [{ tag: t1, value: ana }], removed: [] }
steps:
  - { at: 1s, isolate: West Europe }
  - at: 2s
    name: us
    region: East US 2
    replace: { id: team1, tenant: acme, members: [], removed: [t1] }
  - at: 3s
    name: eu
    region: West Europe
    replace:
      { id: team1, tenant: acme, members: [{ tag: t1, value: ana }, { tag: t2, value: bo }], removed: [] }
  - { at: 1m, heal: all }
expect:
  converged: true
  feed: 0
  lostChanges: 0
  items:
    teams:
      - { id: team1, tenant: acme, members: [{ tag: t2, value: bo }], removed: [t1] }
