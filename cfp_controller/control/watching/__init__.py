"""What the controller makes of the agents' reports.

observer.py   follows the reports, records their events, and answers with a status
monitor.py    the events that a change calls for, and the wait-to-restore timers
status.py     the state of each agent, link and lightpath
upkeep.py     acts on all that unasked: reconciles agents, and reverts links when they are due
"""
