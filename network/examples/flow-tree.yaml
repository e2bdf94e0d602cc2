# The paper's flow-tree of twelve links. Each flow follows one of its five flow-paths, in the order of Table I.
# The node names and rates are ours.
name: The paper's flow-tree
interference: node-exclusive
links:
  - {id: 1, from: A, to: B}
  - {id: 2, from: B, to: C}
  - {id: 3, from: C, to: D}
  - {id: 4, from: D, to: E}
  - {id: 5, from: E, to: F}
  - {id: 6, from: C, to: I}
  - {id: 7, from: K, to: F}
  - {id: 8, from: F, to: G}
  - {id: 9, from: G, to: I}
  - {id: 10, from: G, to: H}
  - {id: 11, from: I, to: J}
  - {id: 12, from: J, to: L}
flows:
  - {route: [1, 2, 3, 4, 5, 8, 10], rate: 0.1}
  - {route: [1, 2, 6, 11, 12], rate: 0.1}
  - {route: [7, 8, 10], rate: 0.1}
  - {route: [7, 8, 9, 11, 12], rate: 0.1}
  - {route: [1, 2, 3, 4, 5, 8, 9, 11, 12], rate: 0.1}
