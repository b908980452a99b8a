version: 1
name: Two regions add to one cart
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
containers:
  - id: carts
    partitionKey: /customerId
    policy: { mode: Custom, resolver: cart-lines.js }
    items:
      - { id: cart1, customerId: c1, lines: [] }
steps:
  - { at: 1s, isolate: West Europe }
  - at: 2s
    name: us
    region: East US 2
    replace: { id: cart1, customerId: c1, lines: [{ sku: tea, quantity: 1, revision: 1 }] }
  - at: 3s
    name: eu
    region: West Europe
    replace: { id: cart1, customerId: c1, lines: [{ sku: mug, quantity: 2, revision: 1 }] }
  - { at: 1m, heal: all }
expect:
  converged: true
  feed: 0
  lostChanges: 0
  items:
    carts:
      - id: cart1
        customerId: c1
        lines: [{ sku: mug, quantity: 2, revision: 1 }, { sku: tea, quantity: 1, revision: 1 }]
