# The paper's seven links and six flows, which form the loop (2, 3, 4, 5, 6, 7). The node names and rates are
# ours, and so are the idle links around the ring the other way, which give `repair` something to use.
name: The paper's flow-loop
interference: node-exclusive
links:
  - {id: 1, from: A, to: B}
  - {id: 2, from: B, to: C}
  - {id: 3, from: C, to: D}
  - {id: 4, from: D, to: E}
  - {id: 5, from: E, to: F}
  - {id: 6, from: F, to: G}
  - {id: 7, from: G, to: B}
  - {from: C, to: B}
  - {from: D, to: C}
  - {from: E, to: D}
  - {from: F, to: E}
  - {from: G, to: F}
  - {from: B, to: G}
flows:
  - {route: [1, 2, 3], rate: 0.15}
  - {route: [3, 4], rate: 0.15}
  - {route: [4, 5], rate: 0.15}
  - {route: [5, 6], rate: 0.15}
  - {route: [6, 7], rate: 0.15}
  - {route: [7, 2], rate: 0.15}
