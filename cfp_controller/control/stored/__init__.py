"""What outlives the controller's process: one SQLite file, and small files beside it.

store.py       plans, the journal of deployments, settings, and operators' other actions
event_log.py   the numbered events
database.py    the file under both: its schema, and the writes that wait while the disk is full
expiries.py    when each agent's certificate expires
side_file.py   how the small files are read
"""
