format: 1
name: Every key of format 1
interference: 2-hop
epsilon: 0.01
label: a label
meta: {owner: lab, tags: [1, two]}
nodes:
- {id: A, x: 0, y: 0, label: Alpha, meta: {gateway: true}}
- {id: "010", x: 1.5, y: -2}
- {id: lonely}
links:
- {id: A->B, from: A, to: B, capacity: 2}
- {id: B->A, from: B, to: A, capacity: 2}
- {id: B->010, from: B, to: "010", capacity: 1, channel: "6", cost: 0.5}
- {id: 010->B, from: "010", to: B, capacity: 1, channel: "6", cost: 0.5}
- {id: 010->1.10, from: "010", to: "1.10", capacity: 1.5, label: far}
- {id: "1.10->010", from: "1.10", to: "010", capacity: 1.5, label: far}
- {id: second, from: A, to: B, capacity: 1, channel: "11", meta: {band: 2.4}}
- {id: uplink, from: "1.10", to: "no", capacity: 100, wired: true}
- {id: bare, capacity: 1}
conflicts:
- [A->B, uplink, bare]
flows:
- {id: video, route: [B->010, 010->1.10], rate: 0.2, pinned: true}
- {id: voice, route: [second, B->010, bare], rate: 0.1, label: calls}
- {id: f3, route: [A->B, B->010, 010->1.10, uplink], rate: 0.05}
- {id: f4, route: ["1.10->010", 010->B, B->A], rate: 0.15}
- {id: idle, route: [B->A], rate: 0}
