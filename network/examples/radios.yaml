# The relay's two links are on different channels, so they do not interfere. But its one radio cannot do both at once,
# and the load is 1.8. With --radios 2 it is 0.9.
name: A relay with one radio
interference: node-exclusive
radios: 1
links:
  - {from: A, to: B, channel: 11}
  - {from: B, to: C, channel: 12}
flows:
  - {path: [A, B, C], rate: 0.9}
