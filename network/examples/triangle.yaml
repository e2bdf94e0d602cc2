# Each node is busy only 0.6 of the time, yet the load is 0.9: three nodes hold just one link at a time.
name: A triangle, the smallest odd set
interference: node-exclusive
links:
  - {from: A, to: B}
  - {from: B, to: C}
  - {from: C, to: A}
flows:
  - {path: [A, B], rate: 0.3}
  - {path: [B, C], rate: 0.3}
  - {path: [C, A], rate: 0.3}
