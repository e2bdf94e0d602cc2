# A packet that fails is sent again, so a link needs rate ÷ (capacity × delivery) of the time: 0.4 for the first link
# and 0.25 for the second. They share B, so the load is 0.65, where it would be 0.4 without loss.
name: Two links that lose packets
interference: node-exclusive
links:
  - {from: A, to: B, delivery: 0.5}
  - {from: B, to: C, delivery: 0.8}
flows:
  - {path: [A, B, C], rate: 0.2}
