# Any three links in a row need three different channels, and the pool has two. So the load is 3/2 times the rate.
# With --channels 3 it equals the rate; with --radios 1 it is twice the rate, however many channels there are.
name: A chain that shares two channels
interference: 2-hop
channels: 2    # Each link takes one of them, anew in each slot.
radios: 2      # So a node can receive on one channel while it sends on the other.
links:
  - {from: A, to: B}
  - {from: B, to: C}
  - {from: C, to: D}
  - {from: D, to: E}
  - {from: E, to: F}
flows:
  - {from: A, to: F, rate: 0.6}
