"""The rules of protection, written once for every method in plain Python.

`cycles` says which lightpaths may share a cycle, `trails` which backups may share a trail, and
`regenerators` where a route needs regenerating.
Rules that `switching` needs too are in `model`: the failure index in `graph`, the walk within reach in
`reach`, and which backups may share a channel in `spectrum`.

The compiled searches and the tracer keep accounts of their own. Property tests hold them to these rules.
"""
