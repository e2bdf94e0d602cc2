"""The heaviest schedule, exactly.

Start at `search`, which is the one interface and picks the method. The other files are compiled methods for networks
that are too wide for a circuit, and each says why it is exact:

- `matching`, with `blossoms`, where schedules are matchings;
- `conflicts` for other conflict graphs, and `quotas` for radios and pools. Both run the `dynamic` program over the
  `pieces` of a network, and bound it by `prices`;
- `sinr`.
"""
