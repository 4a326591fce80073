from emulation.dataplane.probes import Receiver


def receiver_of(*arrivals):
    receiver = Receiver(first=0, heard_at=0.0)
    for sequence, time in arrivals:
        receiver.hear(sequence, time)
    return receiver


def test_a_slow_frame_is_no_loss():
    assert receiver_of((1, 1), (2, 90), (3, 91)).losses(0, 3, since=0, now=99) == (0, 0)


def test_an_outage_runs_from_the_frame_before_a_loss_to_the_frame_after():
    assert receiver_of((1, 1), (2, 2), (6, 7), (8, 9)).losses(0, 8, since=0, now=99) == (4, 5 + 2)


def test_a_flow_that_never_comes_back_is_out_until_now():
    assert receiver_of((1, 1)).losses(0, 5, since=0, now=10) == (4, 9)


def test_a_window_counts_only_its_own_frames_and_time():
    receiver = receiver_of((1, 1), (10, 10))
    assert receiver.losses(5, 10, since=5, now=99) == (4, 5)
    assert receiver.losses(9, 10, since=9, now=99) == (0, 0)


def test_reordered_and_repeated_frames_count_once():
    assert receiver_of((1, 1), (3, 2), (2, 3)).losses(0, 3, since=0, now=9) == (0, 0)
    assert receiver_of((1, 1), (4, 2), (2, 3), (2, 4), (4, 5)).losses(0, 4, since=0, now=9) == (1, 1)
