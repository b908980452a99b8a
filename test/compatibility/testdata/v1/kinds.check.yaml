version: 1
partitionKey: /cartId
schema:
  type: object
  required: [id, cartId, type, version, note]
  properties:
    id: { type: string }
    cartId: { type: string }
    type: { enum: [cart, list] }
    version: { type: integer, minimum: 1 }
    note: { type: string }
variants: /type
neighbours:
  - { id: policy, cartId: k1 }
  - { count: 3, item: { cartId: k1, type: line } }
invariants:
  - { name: every note, keepsChanges: /note }
examples:
  - name: the lower version
    base: { version: 1 }
    versions: [{ version: 2 }, { version: 3 }]
    result: { version: 2 }
accept:
  - { rule: order-dependent, path: /note, reason: not found }
