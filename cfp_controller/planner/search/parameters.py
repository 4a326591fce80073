"""Everything about the search that is a matter of tuning. `python -m benchmarks.tune` tunes it."""

from dataclasses import asdict, dataclass, replace
from typing import Self


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Energies are in units of a typical link's cost, so that one set suits hops and km alike.

    A `_share` is a probability.
    """

    # The schedule. Temperature and penalty weight move geometrically from one value to the next.
    first_temperature: float = 0.22
    last_temperature: float = 0.14
    first_penalty_weight: float = 0.2
    middle_penalty_weight: float = 0.48
    last_penalty_weight: float = 4.0
    closing_share: float = 0.5
    """The part of an anneal in which the weight rises steeply, from the middle one to the last.

    Whatever is still missing at the end gets a cycle to itself, and for a long lightpath that is dear.
    """
    cooler_factor: float = 0.6
    """Every other chain multiplies those temperatures and weights by this. Many short lightpaths pack
    better when cool, and a few long ones when warm."""
    regenerator_heat: float = 3.0
    """Regenerators make the energy move in larger steps. So temperature and penalty weight are multiplied
    by 1 plus this times the cost of the regenerators in use, as a share of that of the channels."""
    regenerator_turnover: float = 1.0
    """Likewise for `births_per_group` and `dissolve_share`, with that factor raised to this power: a cycle's
    regenerators hardly move once its lightpaths rely on them, so new places come from new groups."""
    matching_factor: float = 0.75
    """The penalty weight of a head-end lightpath without its reverse, against that of a missing one."""
    final_surplus_factor: float = 3.0
    """At the end a surplus partner must be dearer than the lack of the lightpath that it serves."""
    opening_sweeps: int = 60
    """The length of the first anneal, which is short so that there is a plan early."""
    sweeps_per_lightpath: int = 110
    """The length of each further anneal, unless the time limit cuts it short."""
    small_sweeps: int = 1_000
    """The length of an anneal for up to `small_lightpaths` lightpaths."""
    small_lightpaths: int = 60
    patience: int = 50
    """A chain ends once it has a design and so many anneals in a row have not improved it."""
    quench_sweeps: int = 25
    """The sweeps held back at the end of an anneal for removing the last violations."""
    worth_rescuing: int = 300
    """A state with more violations than this is not forced into a design once there is one already."""

    # The subgradient method. Its step shrinks, or the multipliers would swing for good.
    first_multiplier: float = 1.7
    """A demand's first Lagrange multiplier, as a multiple of its cheapest route's cost."""
    first_step: float = 0.06
    step_halved_after: int = 400
    """Sweeps."""
    least_step: float = 0.003

    # What a sweep does.
    moves_per_group: int = 4
    births_per_group: float = 0.008
    moves_per_birth: int = 22
    """A new group is improved by so many moves before it has to pay its way."""
    dissolve_share: float = 0.012
    missing_share: float = 0.35
    """Of all moves: those that dissolve a group or push in a lightpath that is missing."""
    matching_share: float = 0.15
    """Of all moves: those that push in the reverse that a head-end lightpath lacks."""
    reshape_share: float = 0.45
    thin_out_share: float = 0.15
    """With `reshape_share`, of the remaining moves. The rest push in a random lightpath."""
    regenerator_share: float = 0.15
    """Where regenerators are allowed: moves that add, shift or remove one."""

    # Pushing a lightpath in.
    twin_share: float = 0.35
    """CFP lightpaths pushed in together with their reverse."""
    head_end_share: float = 0.5
    """Where both ways of switching are allowed: lightpaths pushed in to be switched at the head end."""
    displace_share: float = 0.3
    """CFP lightpaths pushed in without regard for the head-end lightpaths in their way."""
    ejection_weight: float = 1.5
    """The most weight that a forced route gives to the lightpaths that it ejects."""
    push_slack: float = 15.0
    """A forced route, with its ejections, may cost more than it earns by this times the temperature."""
    unpartnered_surcharge: float = 0.2
    """On an arc off the cycle for which a partner has yet to be found, as a share of its cost."""

    # Thinning a group out.
    eject_loser_share: float = 0.7
    """The lightpaths ejected of those that cost more than they earn."""
    eject_nearby_share: float = 0.6
    """If there are none: the lightpaths ejected of those at one node."""

    # Reshaping a cycle.
    stretch_end_share: float = 0.33
    """The chance, at each node, that the stretch to be replaced ends there."""
    growth: float = 0.8
    """The new stretch may be dearer than the old by between about this and ten times this."""
    ejecting_odds: float = 0.35
    """The odds that the cycle takes an arc with a lightpath on it, against a free one."""

    # Repairing and refilling.
    most_loss: float = 16.0
    """A move is given up before the refilling, which takes most of the time, once it has lost more energy
    than this times the sum of temperature and penalty weight. Below about 10, cycles cannot grow."""
    partner_tries: int = 3
    regenerate_share: float = 0.25
    """Moves after which a path that is too long gets a regenerator, rather than being ejected."""
    fill_everywhere_share: float = 0.05
    """Moves after which lightpaths are sought in the whole group, and not only near the change."""
    long_route_bonus: float = 1.5
    """Added to each cost when ranking by gain for cost, since short lightpaths will fit in later anyway."""
    stretch_weight: float = 0.5
    """How much a head-end lightpath's share of the cycle counts in that cost, from 0 to 1."""
    ranking_noise: float = 0.35
    groups_tried: int = 40
    """For one ejected lightpath, so that a move costs no more when there are thousands of groups."""
    candidate_routes: int = 16
    """For each pair of nodes, for head-end lightpaths."""

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value <= self.most(name):
                raise ValueError(f"{name} must be above 0 and at most {self.most(name):g}, not {value}")

    def cooler(self) -> Self:
        names = (name for name in asdict(self) if name.endswith(("_temperature", "_penalty_weight")))
        return replace(self, **{name: getattr(self, name) * self.cooler_factor for name in names})

    @staticmethod
    def most(name: str) -> float:
        """The largest value that a parameter may have."""
        return 1 if name.endswith("_share") or name in ("stretch_weight", "matching_factor") else 1e9
