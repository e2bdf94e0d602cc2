"""Repeating tables of slots. Start at `answer`, which has the command `frame`.

`search` chooses a length and each queue's cells, `ordering` or else `fitting` places them, and `delays` proves what
they give. `covering` is the plainer table of `capacity --frame`.
"""
