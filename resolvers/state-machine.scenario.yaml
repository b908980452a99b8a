version: 1
name: A refund outlasts a later capture
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
containers:
  - id: payments
    partitionKey: /accountId
    policy: { mode: Custom, resolver: state-machine.js }
    items:
      - { id: pay1, accountId: acct1, status: authorized, version: 1 }
steps:
  - { at: 1s, isolate: West Europe }
  - at: 2s
    name: us
    region: East US 2
    replace: { id: pay1, accountId: acct1, status: refunded, version: 2 }
  - at: 3s
    name: eu
    region: West Europe
    replace: { id: pay1, accountId: acct1, status: captured, version: 3 }
  - { at: 1m, heal: all }
expect:
  converged: true
  feed: 0
  lostChanges: 0
  items:
    payments:
      - { id: pay1, accountId: acct1, status: refunded, version: 2 }
