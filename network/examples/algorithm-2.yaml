# On these six flow-paths, in this order, Algorithm 2 as printed ends at (1,1,2,2,3,4,9,8,6), where link 7
# outranks its successors. See ranking/algorithm-2.md, or run: lambdastar rank example:algorithm-2 --method printed
name: A counterexample to Algorithm 2 as printed
interference: node-exclusive
links:
  - {id: 1, from: A, to: B}
  - {id: 2, from: A, to: D}
  - {id: 3, from: B, to: C}
  - {id: 4, from: B, to: E}
  - {id: 5, from: C, to: D}
  - {id: 6, from: D, to: E}
  - {id: 7, from: E, to: F}
  - {id: 8, from: F, to: G}
  - {id: 9, from: F, to: H}
flows:
  - {route: [2, 6, 7, 9], rate: 0.05}
  - {route: [1, 4, 7, 9], rate: 0.05}
  - {route: [1, 4, 7, 8], rate: 0.05}
  - {route: [1, 3, 5, 6, 7, 9], rate: 0.05}
  - {route: [1, 3, 5, 6, 7, 8], rate: 0.05}
  - {route: [2, 6, 7, 8], rate: 0.05}
