# The paper's linear network, with every flow reversed. Its figure is not available, so the capacities
# are inferred from the boundary that it reports, at rate 1/2.
name: The paper's line, reversed
interference: node-exclusive
epsilon: 0.005
links:
  - {from: 2, to: 1, capacity: 10}
  - {from: 3, to: 2, capacity: 9}
  - {from: 4, to: 3, capacity: 8}
  - {from: 5, to: 4, capacity: 7}
  - {from: 6, to: 5, capacity: 6}
  - {from: 7, to: 6, capacity: 5}
  - {from: 8, to: 7, capacity: 4}
  - {from: 9, to: 8, capacity: 3}
  - {from: 10, to: 9, capacity: 2}
  - {from: 11, to: 10, capacity: 1}
flows:
  - {from: 2, to: 1, rate: 0.4}
  - {from: 3, to: 1, rate: 0.4}
  - {from: 4, to: 1, rate: 0.4}
  - {from: 5, to: 1, rate: 0.4}
  - {from: 6, to: 1, rate: 0.4}
  - {from: 7, to: 1, rate: 0.4}
  - {from: 8, to: 1, rate: 0.4}
  - {from: 9, to: 1, rate: 0.4}
  - {from: 10, to: 1, rate: 0.4}
  - {from: 11, to: 1, rate: 0.4}
