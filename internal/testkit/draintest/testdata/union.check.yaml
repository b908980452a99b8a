version: 1
samples: [{ id: a, pk: p, ref: 1, tags: [x] }]
fields:
  /ref: { constant: true }
  /tags: { set: true }
accept:
  - { rule: order-dependent, reason: "Of two items that clash on a unique key, the hub's keeps its id." }
