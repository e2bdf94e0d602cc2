interference: node-exclusive
links: [{between: [A, B]}, {between: [B, C]}, {between: [C, A]}]
flows: [{path: [A, B, C]}, {path: [B, C, A]}, {path: [C, A, B]}]
