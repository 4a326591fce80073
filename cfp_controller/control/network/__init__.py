"""The network as it should be, and as the agents report it.

view.py          the agents' last reports
mandate.py       whether this controller may change anything now
fleet.py         the connections to the agents, which keep that view up to date
intent.py        a plan's tables, and what each failure makes the agents latch
operational.py   where each lightpath's light goes, given an intent and a view
desired.py       the plan in force and the links under maintenance, and whether to trust them
records.py       the plan in force, recovered from the copies that agents keep
"""
