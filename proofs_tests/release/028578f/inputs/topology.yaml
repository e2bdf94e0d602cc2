interference: node-exclusive
links: [{between: [A, B]}, {between: [B, C]}, {between: [B, D]}]
