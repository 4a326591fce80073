"""The planner: from a network and its demands to a traced plan.

Whatever is asked for is posed as one `Problem`, whose outline says what is fixed, and `solving` completes it.
From the top down, each part imports only from those below it:

- `design` (`cfp plan`) and `worker` (the controller's child process) are the two ways in.
- `intake`, `keeping`, `changes` and `optimising` turn what was asked for into a problem, and `advice` warns.
- `solving` takes a problem through the steps, and `pricing` gives the plan its cost and its lower bound.
- `methods` plans many lightpaths together, by one of the `schemes`. `insertion` places them one at a time.
- `search` is the compiled search for cycles, `bounds` proves lower bounds, and `reach` places regenerators.
- `graphs`, `rules` and `solvers` are the tools that they share, and `problem` has the values.
"""
