# Each receiver hears its own sender 12 dB above either of the others, and needs 10 dB. Two others together are only
# 9 dB below. So any two links can be on and all three cannot, which no list of conflicts between pairs can say.
name: Three links whose interference adds up
interference:
  sinr:
    threshold: 10    # dB
    noise: -100      # dBm
    power: 0         # dBm
    losses:          # Measured, in dB. With positions, an `exponent` could give them.
      - {from: A, to: a, db: 60}
      - {from: A, to: b, db: 72}
      - {from: A, to: c, db: 72}
      - {from: B, to: a, db: 72}
      - {from: B, to: b, db: 60}
      - {from: B, to: c, db: 72}
      - {from: C, to: a, db: 72}
      - {from: C, to: b, db: 72}
      - {from: C, to: c, db: 60}
links:
  - {from: A, to: a}
  - {from: B, to: b}
  - {from: C, to: c}
flows:
  - {path: [A, a], rate: 0.6}
  - {path: [B, b], rate: 0.6}
  - {path: [C, c], rate: 0.6}
