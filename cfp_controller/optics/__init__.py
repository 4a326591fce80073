"""Signal quality, as GNPy computes it.

Importing this package is cheap: GNPy and numpy are loaded by the first call that needs them.
"""

from cfp_controller.optics.api import available, judge, margins, measure, measure_modes, portable_line
from cfp_controller.optics.verdict import Segment, Verdict

__all__ = ["Segment", "Verdict", "available", "judge", "margins", "measure", "measure_modes", "portable_line"]
