version: 1
name: Two regions sell from one stock
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
containers:
  - id: stock
    partitionKey: /productId
    policy: { mode: Custom, resolver: region-counter.js }
    items:
      - { id: stock, productId: p1, increments: { eastus2: 10 }, decrements: {} }
steps:
  - { at: 1s, isolate: West Europe }
  - at: 2s
    name: us
    region: East US 2
    replace: { id: stock, productId: p1, increments: { eastus2: 10 }, decrements: { eastus2: 3 } }
  - at: 3s
    name: eu
    region: West Europe
    replace: { id: stock, productId: p1, increments: { eastus2: 10 }, decrements: { westeurope: 2 } }
  - { at: 1m, heal: all }
expect:
  converged: true
  feed: 0
  lostChanges: 0
  items:
    stock:
      - { id: stock, productId: p1, increments: { eastus2: 10 }, decrements: { eastus2: 3, westeurope: 2 } }
