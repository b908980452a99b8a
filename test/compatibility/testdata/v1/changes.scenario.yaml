version: 1
name: Expectations of changes
account: { regions: [East US 2, West Europe], multiWrite: true }
assume: { patchClash: whole, uniqueKey: keepCommitted }
containers:
  - id: stock
    partitionKey: /id
    fields:
      /left: { counter: true }
    items: [{ id: a, left: 10 }]
steps:
  - { at: 1s, isolate: West Europe }
  - { at: 2s, region: East US 2, replace: { id: a, left: 8 }, expect: { fate: lost } }
  - { at: 4s, region: West Europe, replace: { id: a, left: 9 }, expect: { status: 200, fate: kept } }
  - { at: 10s, heal: all }
expect: { lostWrites: 1, lostChanges: 1 }
