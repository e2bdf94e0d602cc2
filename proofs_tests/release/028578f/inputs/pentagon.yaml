interference: none
links: [{id: a}, {id: b}, {id: c}, {id: d}, {id: e}]
conflicts: [[a, b], [b, c], [c, d], [d, e], [e, a]]
flows:
  - {route: [a], rate: 0.3}
  - {route: [b], rate: 0.3}
  - {route: [c], rate: 0.3}
  - {route: [d], rate: 0.3}
  - {route: [e], rate: 0.3}
