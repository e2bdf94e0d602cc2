interference: node-exclusive
unit: Mbit/s
radios: 2
channels: 2
nodes:
  - {id: A, label: hall, meta: {gateway: true}}
links:
  - {between: [A, B], capacity: 10, delivery: 0.8}
  - {between: [B, C], capacity: 10}
  - {between: [C, D], capacity: 5}
  - {between: [D, A], capacity: 10}
  - {between: [C, E], capacity: 20, wired: true}
conflicts:
  - ["A->B", "C->E"]
flows:
  - {from: A, to: C, rate: 3}
  - {from: A, to: E, rate: 1}
  - {from: D, to: B, rate: 1}
