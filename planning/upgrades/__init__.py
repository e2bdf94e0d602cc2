"""What to buy. Start at `answer`, and then read `search`.

`offers` says what can be bought and what it changes, and `reading` takes that from a file. `singles` ranks single
upgrades by the same search, and `channels` gives each link of a pool a fixed channel.
"""
