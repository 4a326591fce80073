from tests.control.standby.support import cluster, impatient, in_one_process, pair

__all__ = ["cluster", "impatient", "in_one_process", "pair"]
