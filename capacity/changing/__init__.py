"""The load where links fade or traffic peaks. Start at `search`, which makes an `answer`.

`medium` bounds the load at given capacities and rates, and `peaks` takes the worst over all choices of peaks. `fast`
and `chances` deal with the two kinds of fading. `one_state` serves the analyses that can take none of this.
"""
