"""Changing the network, or timing it.

`best_routes/` finds the routes of least load, and `fair_rates` offers rates on those or the given ones. `repair` finds
routes without a flow-loop, by the search in `rerouting` among `detours`. `topology` says which routes there are.
`failures` tries the loss of each link or node, as `failure_cases` judges it. `upgrades` says what to buy, `frames`
makes a table of slots, and `load` offers both with the load.
"""
