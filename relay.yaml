format: 1
name: Two flows over a relay
interference: node-exclusive
links:
- {id: A->B, from: A, to: B, capacity: 2}
- {id: B->C, from: B, to: C, capacity: 1}
- {id: C->B, from: C, to: B, capacity: 1}
- {id: uplink, from: C, to: D, capacity: 100, wired: true}
flows:
- {id: video, route: [A->B, B->C], rate: 0.2}
- {id: voice, route: [B->C, uplink], rate: 0.1}
