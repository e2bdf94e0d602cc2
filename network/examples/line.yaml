# The paper's linear network. Its figure is not available, so the capacities
# are inferred from the boundary that it reports, at rate 1/2.
name: The paper's line
interference: node-exclusive
epsilon: 0.005
links:
  - {from: 1, to: 2, capacity: 10}
  - {from: 2, to: 3, capacity: 9}
  - {from: 3, to: 4, capacity: 8}
  - {from: 4, to: 5, capacity: 7}
  - {from: 5, to: 6, capacity: 6}
  - {from: 6, to: 7, capacity: 5}
  - {from: 7, to: 8, capacity: 4}
  - {from: 8, to: 9, capacity: 3}
  - {from: 9, to: 10, capacity: 2}
  - {from: 10, to: 11, capacity: 1}
flows:
  - {from: 1, to: 2, rate: 0.4}
  - {from: 1, to: 3, rate: 0.4}
  - {from: 1, to: 4, rate: 0.4}
  - {from: 1, to: 5, rate: 0.4}
  - {from: 1, to: 6, rate: 0.4}
  - {from: 1, to: 7, rate: 0.4}
  - {from: 1, to: 8, rate: 0.4}
  - {from: 1, to: 9, rate: 0.4}
  - {from: 1, to: 10, rate: 0.4}
  - {from: 1, to: 11, rate: 0.4}
