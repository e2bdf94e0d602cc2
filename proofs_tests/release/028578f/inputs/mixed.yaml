format: 1
name: Every key of format 1
interference: 2-hop
epsilon: 0.01
label: a label
meta: {owner: lab, tags: [1, two]}
nodes:
  - {id: A, x: 0, y: 0, label: Alpha, meta: {gateway: true}}
  - {id: 010, x: 1.5, y: -2}
  - lonely
links:
  - {between: [A, B], capacity: 2}
  - {between: [B, 010], channel: 6, cost: 1/2}
  - {between: [010, 1.10], capacity: 3/2, label: far}
  - {id: second, from: A, to: B, channel: 11, meta: {band: 2.4}}
  - {id: uplink, from: 1.10, to: no, wired: true, capacity: 100}
  - {id: bare}
conflicts:
  - ["A->B", uplink, bare]
flows:
  - {id: video, path: [B, 010, 1.10], rate: 1/5, pinned: true}
  - {id: voice, route: [second, "B->010", bare], rate: 0.1, label: calls}
  - {from: A, to: no, rate: 5e-2}
  - {from: 1.10, to: A, rate: "0.15"}
  - {id: idle, path: [B, A], rate: 0}
