version: 1
partitionKey: /id
samples:
  - { id: a, left: 10 }
fields:
  /left: { counter: true }
