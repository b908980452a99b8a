version: 1
name: Two regions change different fields
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
containers:
  - id: users
    partitionKey: /tenant
    policy: { mode: Custom, resolver: field-clocks.js }
    items:
      - { id: user1, tenant: acme, name: Ana, city: Lisbon, clocks: {} }
steps:
  - { at: 1s, isolate: West Europe }
  - at: 2s
    name: us
    region: East US 2
    replace:
      { id: user1, tenant: acme, name: Anna, city: Lisbon, clocks: { name: 1767225602000-0000-eastus2 } }
  - at: 3s
    name: eu
    region: West Europe
    replace:
      { id: user1, tenant: acme, name: Ana, city: Porto, clocks: { city: 1767225603000-0000-westeurope } }
  - { at: 1m, heal: all }
expect:
  converged: true
  feed: 0
  lostChanges: 0
  items:
    users:
      - id: user1
        tenant: acme
        name: Anna
        city: Porto
        clocks: { name: 1767225602000-0000-eastus2, city: 1767225603000-0000-westeurope }
