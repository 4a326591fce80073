import doctest

from hypothesis import given
from hypothesis import strategies as st

from cfp_controller.model import spectrum as module
from cfp_controller.model.spectrum import SharedChannels, Spectrum, lowest, slots_of

SIZE = 12


def test_the_example_runs():
    assert doctest.testmod(module) == (0, 3)


@given(st.lists(st.tuples(st.sets(st.integers(0, 2), min_size=1), st.integers(1, 5)), max_size=12))
def test_first_fit_of_any_widths_agrees_with_a_list_of_slots(wanted):
    spectrum, taken, placed = Spectrum([SIZE] * 3), set(), []
    for arcs, width in wanted:
        slots = {c: {(arc, c + i) for arc in arcs for i in range(width)} for c in range(1, SIZE - width + 2)}
        fitting = [channel for channel in slots if taken.isdisjoint(slots[channel])]
        assert spectrum.free(arcs, width) == sum(map(slots_of, fitting))
        if channel := lowest(spectrum.free(arcs, width)):
            assert all(spectrum.has_room(arc, channel, width) for arc in arcs)
            spectrum.take(arcs, channel, width)
            taken |= slots[channel]
            placed.append((arcs, channel, width))
    for each in placed:
        spectrum.release(*each)
    assert spectrum.free(range(3), SIZE) == slots_of(1)


def test_releasing_a_channel_beyond_the_band_makes_no_room():
    spectrum = Spectrum([1, None])
    spectrum.take([0, 1], 1)
    spectrum.release([0], 2)
    assert (spectrum.has_room(0), lowest(spectrum.free([1], width=1000))) == (False, 2)


def test_backups_share_a_channel_unless_one_failure_calls_on_both():
    shared = SharedChannels()
    shared.add(1, [0, 1])
    shared.add(3, [2])
    assert [shared.open_to(failures) for failures in ([3], [1], [0, 2])] == [0b101, 0b100, 0]
