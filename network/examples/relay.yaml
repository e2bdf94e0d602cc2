# Two flows over a relay with a wired uplink: most of the file format in a few lines.
name: Two flows over a relay
interference: node-exclusive
links:
  - {from: A, to: B, capacity: 2}
  - {between: [B, C]}
  - {id: uplink, from: C, to: D, wired: true, capacity: 100}
flows:
  - {id: video, path: [A, B, C], rate: 1/5}
  - {id: voice, route: ["B->C", uplink], rate: 0.1}
