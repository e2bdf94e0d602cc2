"""Results in plain words, a file for each subject. Nothing here searches, prints or loads a heavy library.

A function `…_text` gives all that a command prints. A function `…_sentence` gives one part, which the HTML report
may use too. `layout` arranges the parts.
"""
