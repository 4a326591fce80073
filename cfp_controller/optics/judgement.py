"""Judge many segments: by sums where those are clear, and end to end near the limit."""

import math
from collections.abc import Callable, Iterable
from functools import cache

from cfp_controller.optics.budget import Calibration
from cfp_controller.optics.line import Impairments, Line, total
from cfp_controller.optics.verdict import Segment, Verdict

_SAFE_SHARE = 0.75
"""A segment that takes no more of the calibrated budget has about 1 dB to spare."""
_ALWAYS = 10
"""Segments nearest the limit that are propagated however clear their sums are, as a check on the sums."""
_LEAST_DOUBT_DB = 0.03
_STEP = 0.002
"""Sums are rounded to this relative step, 0.01 dB at most, so that few reach GNPy's receiver."""
_EDGE = 0.01
"""Past a tolerance, the margin drops to -inf at once. Sums within this fraction of that are in doubt."""


def judge_segments(line: Line, calibration: Calibration, segments: Iterable[Segment]) -> Verdict:
    """A segment is in doubt while its summed margin is within twice the greatest error yet seen in one."""
    shares = {segment: sum(map(calibration.shares.__getitem__, segment)) for segment in segments}
    longest = sorted(shares, key=shares.__getitem__, reverse=True)
    receive = cache(line.margin_db)
    margins, clearance = {}, {}
    for rank, segment in enumerate(longest):
        if rank < _ALWAYS or shares[segment] > _SAFE_SHARE:
            margins[segment], clearance[segment] = _summed(line, receive, segment)

    error_db, propagated = calibration.error_db, 0
    for segment in sorted(clearance, key=clearance.__getitem__):
        if propagated >= _ALWAYS and clearance[segment] > _LEAST_DOUBT_DB + 2 * error_db:
            break
        summed, margins[segment] = margins[segment], line.propagate(segment).margin_db
        if clearance[segment] and summed != margins[segment]:
            error_db = max(error_db, abs(summed - margins[segment]))
        propagated += 1
    rejected = {segment: margin for segment, margin in margins.items() if margin < 0}
    return Verdict(rejected, len(shares), propagated, min(margins.values(), default=None))


def margins_of(line: Line, calibration: Calibration, segments: Iterable[Segment]) -> dict[Segment, float]:
    """Each segment's margin in dB: by the sums, or end to end where those leave in doubt that it has any."""
    receive, margins = cache(line.margin_db), {}
    for segment in segments:
        margin, clearance = _summed(line, receive, segment)
        clear = margin > 0 and clearance > _LEAST_DOUBT_DB + 2 * calibration.error_db
        margins[segment] = margin if clear else line.propagate(segment).margin_db
    return margins


def _summed(line: Line, receive: Callable[[Impairments], float], segment: Segment) -> tuple[float, float]:
    """The margin by the sums of the links' figures, and how many dB that is from deciding otherwise."""
    figures = total(line.per_arc[arc] for arc in segment)

    def margin_db(factor: float) -> float:
        return receive(Impairments(*map(_rounded_up, figures.times(factor))))

    margin = margin_db(1.0)
    if margin >= 0:
        # Sums know nothing of the power that a link delivers, which may be outside the receiver's range.
        doubtful = margin_db(1 + _EDGE) == -math.inf or line.propagate(segment[-1:]).margin_db < 0
    else:
        doubtful = margin == -math.inf and margin_db(1 - _EDGE) >= 0
    return margin, 0.0 if doubtful else abs(margin)


def _rounded_up(figure: float) -> float:
    return math.exp(math.ceil(math.log(figure) / _STEP) * _STEP) if figure > 0 else 0.0
