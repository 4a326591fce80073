import sys
from contextlib import closing

from cfp_controller.control.stored import event_log
from cfp_controller.control.stored.database import Database
from cfp_controller.rpc.v1.controller_pb2 import Event


def test_it_holds_on_to_no_message_and_reads_alike_from_memory_and_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(event_log, "_IN_MEMORY", 3)
    events = [Event(kind=Event.LIGHTPATH_SWITCHED, subject=f"L{n}", path=["A", "B"]) for n in range(8)]
    events[2].circuits.append("C1")
    events[3].detail = 'the traffic of x\ncircuits: ["y"] reaches its destination instead'
    references = list(map(sys.getrefcount, events))
    with closing(Database(tmp_path)) as database:
        log = event_log.EventLog(database, kept=6)
        log.append(events)
        assert list(map(sys.getrefcount, events)) == references
        for reader in (log, event_log.EventLog(database, kept=6)):
            assert [reader.after(n) for n in range(9)] == [events[max(n, 2) :] for n in range(9)]
