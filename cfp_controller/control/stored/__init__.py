"""What outlives the controller's process, in one SQLite file.

store.py       plans, the journal of deployments, settings, and operators' other actions
event_log.py   the numbered events
database.py    the file under both: its schema, and the writes that wait while the disk is full
"""
