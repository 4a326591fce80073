"""Place lightpaths one at a time among those that are fixed, with the tracer as the judge.

This needs no solver, so it answers an order at once. It is greedy, so the plan slowly grows dearer.

- `inserter` works through a problem's requests. `repair` first moves the plan off closed links, with
  `mending` to lead cycles round them. `removal` takes lightpaths out, and `thinning` spare capacity.
- `placing` routes and protects one lightpath: it tries the cheapest `proposals` until `judge` accepts one.
- `placers` has a placer for each mode and each class of protection.
- Each scheme's proposals are in `protection`, and are built from `routes`, `rings` and `paths`.
- `workspace` is the plan while it changes, and can undo any step.
"""
