"""Results for people: words, plots and the HTML report.

`words/` has the text of each command, by subject. The plots share `canvas`. `page` puts words, plots and the map of
`network_map` on one page, whose templates, style and scripts are in `assets/`. Start at `words/verdict.py`.
"""
