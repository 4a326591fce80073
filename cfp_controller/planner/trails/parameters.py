"""Everything about the search for trails that is a matter of tuning."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Energies are in units of a typical link, both ways. A `_share` is a probability."""

    first_temperature: float = 0.33
    last_temperature: float = 0.12
    regenerator_heat: float = 6.0
    """Regenerators make the energy move in larger steps. So the first temperature is multiplied by 1 plus
    this times the cost of the regenerators in use, as a share of that of the channels."""
    opening_sweeps: int = 20
    """The length of the first anneal, which is short so that there is a plan early."""
    sweeps_per_duplex: int = 2000
    """The length of each further anneal, unless the time limit cuts it short."""
    patience: int = 6
    """A chain ends once it has a design and so many anneals in a row have not improved it."""

    most_layers: int = 3
    """The layers that one step takes lightpaths from."""
    most_removed: int = 10
    emptying_share: float = 0.1
    """Of those layers, the ones that lose all their lightpaths."""
    related_share: float = 0.7
    """Further layers that are chosen for a lightpath with an end in common with one just removed."""

    longest_first_share: float = 0.5
    """The steps that put the lightpaths back in order of length, and not at random."""
    noise: float = 0.3
    """The most that is added at random to the cost of a way to put a lightpath back."""
    skip_share: float = 0.08
    """The layers that are passed over in that."""
    layers_tried: int = 150
    """For one lightpath, so that a step costs no more when there are thousands."""
    candidate_routes: int = 20
    """For each pair of nodes."""
