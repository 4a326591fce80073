"""The inner loop of the search for cycles. `planner/compiled` tells what a kernel is."""
