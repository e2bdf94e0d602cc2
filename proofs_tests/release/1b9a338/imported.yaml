format: 1
interference: 2-hop
caveats:
- "The traffic 'from:gateways' leaves out 2 nodes (X, Y) with no route."
nodes:
- {id: G, meta: {gateway: true}}
- {id: A}
- {id: X}
- {id: Y}
links:
- {id: G->A, from: G, to: A, capacity: 50}
- {id: A->G, from: A, to: G, capacity: 50}
- {id: X->Y, from: X, to: Y, capacity: 50}
- {id: Y->X, from: Y, to: X, capacity: 50}
flows:
- {id: f1, route: [G->A], rate: 10}
