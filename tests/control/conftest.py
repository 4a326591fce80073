from tests.control.lit import quick_to_settle
from tests.control.support import operator, site

__all__ = ["operator", "quick_to_settle", "site"]
