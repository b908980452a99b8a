version: 1
name: The higher version wins, though it was written first
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
containers:
  - id: users
    partitionKey: /tenant
    policy: { mode: Custom, resolver: highest-version.js }
    items:
      - { id: user1, tenant: acme, version: 1, plan: free }
steps:
  - { at: 1s, isolate: West Europe }
  - at: 2s
    name: us
    region: East US 2
    replace: { id: user1, tenant: acme, version: 3, plan: team }
  - at: 3s
    name: eu
    region: West Europe
    replace: { id: user1, tenant: acme, version: 2, plan: solo }
  - { at: 1m, heal: all }
expect:
  converged: true
  feed: 0
  lostChanges: 0
  items:
    users:
      - { id: user1, tenant: acme, version: 3, plan: team }
