"""From circuits and traffic in Gb/s to lightpaths, and on the flexible grid to a first mode for each.

- `backlog` holds what is asked for between two nodes, and fills one lightpath after another from it.
- `grooming` decides how many lightpaths of which rates that takes.
- `estimates` tells what a lightpath will cost in each mode, and `modes` chooses by that.
"""
