"""Everything that changes what an agent holds. One operation at a time.

A new plan:

    provisioning.py      whole plans, rollbacks, orders, removals and re-protection
    optimisation.py      a cheaper plan for the same lightpaths, made while all else goes on
    orders.py            which lightpaths were ordered, so that none goes or comes back unasked
    planner_process.py   the process that plans the controller's own changes
    deployment.py        puts a plan in force on every agent or on none, with a journal
    admission.py         the reasons to refuse it
    rollout.py           the calls to the agents
    transition.py        the tables that they go through on the way, and which lightpaths that hits
    bridging.py          other such tables, which move a lightpath without darkening it
    adoption.py          takes the plan that the agents hold already

Within the plan in force:

    maintenance.py       moves traffic off a healthy link
    reversion.py         brings traffic back to its working routes
    reconciliation.py    gives an agent that has drifted its table again
"""
