# A reconstruction of the paper's grid, whose figure is not available. These facts are the paper's:
# 16 nodes, 24 links and 10 multi-hop flows; the two flows that form a loop (f1 and f2); and node 6 as the
# bottleneck, where a common rate of 1 takes 4/8 + 2/10 + 2 of the time, so that the boundary is at 10/27.
# The other routes and capacities are ours.
name: The paper's 4x4 grid (a reconstruction)
interference: node-exclusive
epsilon: 0.05
nodes:
  - {id: 1, x: 0, y: 3}
  - {id: 2, x: 1, y: 3}
  - {id: 3, x: 2, y: 3}
  - {id: 4, x: 3, y: 3}
  - {id: 5, x: 0, y: 2}
  - {id: 6, x: 1, y: 2}
  - {id: 7, x: 2, y: 2}
  - {id: 8, x: 3, y: 2}
  - {id: 9, x: 0, y: 1}
  - {id: 10, x: 1, y: 1}
  - {id: 11, x: 2, y: 1}
  - {id: 12, x: 3, y: 1}
  - {id: 13, x: 0, y: 0}
  - {id: 14, x: 1, y: 0}
  - {id: 15, x: 2, y: 0}
  - {id: 16, x: 3, y: 0}
links:
  - {between: [1, 2], capacity: 6}
  - {between: [1, 5], capacity: 3}
  - {between: [2, 3], capacity: 9}
  - {between: [2, 6], capacity: 1}
  - {between: [3, 4], capacity: 3}
  - {between: [3, 7], capacity: 4}
  - {between: [4, 8], capacity: 2}
  - {between: [5, 6], capacity: 8}
  - {between: [5, 9], capacity: 6}
  - {between: [6, 7], capacity: 8}
  - {between: [6, 10], capacity: 10}
  - {between: [7, 8], capacity: 7}
  - {between: [7, 11], capacity: 3}
  - {between: [8, 12], capacity: 9}
  - {between: [9, 10], capacity: 6}
  - {between: [9, 13], capacity: 2}
  - {between: [10, 11], capacity: 5}
  - {between: [10, 14], capacity: 5}
  - {between: [11, 12], capacity: 7}
  - {between: [11, 15], capacity: 4}
  - {between: [12, 16], capacity: 3}
  - {between: [13, 14], capacity: 3}
  - {between: [14, 15], capacity: 4}
  - {between: [15, 16], capacity: 5}
flows:
  - {path: [5, 9, 10, 11, 12, 8], rate: 0.3}
  - {path: [12, 8, 7, 6, 5, 9], rate: 0.3}
  - {path: [1, 2, 6, 10, 14], rate: 0.3}
  - {path: [13, 14, 10, 6, 2, 3], rate: 0.3}
  - {path: [1, 5, 6, 7, 3], rate: 0.3}
  - {path: [2, 3, 4, 8], rate: 0.3}
  - {path: [3, 7, 11, 15], rate: 0.3}
  - {path: [9, 13, 14, 15, 16], rate: 0.3}
  - {path: [16, 12, 11, 10], rate: 0.3}
  - {path: [15, 11, 7, 8, 4], rate: 0.3}
