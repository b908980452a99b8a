version: 1
name: A resolver keeps the capture
description: >
  The same incident, on a container whose resolver ranks pending < authorised < captured <
  refunded. Nothing is lost.
seed: 1
account:
  regions: [East US 2, West Europe, Southeast Asia]
  multiWrite: true
  consistency: Session
containers:
  - id: payments
    partitionKey: /orderId
    policy: { mode: Custom, resolver: payment-states.js }
    fields:
      /status: { values: [pending, authorised, captured, refunded] }
    invariants:
      - { max: /status }
    items:
      - { id: pay-1, orderId: o-1, amount: 4200, status: pending }
steps:
  - at: 1m
    isolate: West Europe
    caption: West Europe loses its links to the other regions. Its own clients notice nothing.
  - at: 5m0.2s
    name: authorise
    region: East US 2
    replace: { id: pay-1, orderId: o-1, amount: 4200, status: authorised, authCode: A-77 }
    caption: The checkout service authorises the payment at the hub.
  - at: 5m0.7s
    name: capture
    region: West Europe
    replace: { id: pay-1, orderId: o-1, amount: 4200, status: captured, captureId: C-19 }
    caption: Half a second later the card network's callback records the capture. It gets 200.
  - at: 6m
    name: confirm
    region: West Europe
    read: { id: pay-1, orderId: o-1 }
    expect: { item: { status: captured } }
    caption: West Europe reads the capture back, and the order ships.
  - at: 10m
    heal: all
    caption: The links return. The hub runs the resolver, once.
  - at: 11m
    name: reconcile
    region: West Europe
    read: { id: pay-1, orderId: o-1 }
    expect: { item: { status: captured, authCode: A-77 } }
    caption: Every region holds the capture, and the authorisation's code with it.
expect: { converged: true, lostWrites: 0, lostChanges: 0 }
