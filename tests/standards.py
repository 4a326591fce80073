"""Where the official YANG models are. docs/testing.md tells how to get them."""

import os
from pathlib import Path

from tests.support import ROOT

_FOLDER = Path(os.environ.get("CFP_STANDARDS", ROOT.parent / "shared" / "standards")).absolute()
OPENROADM = _FOLDER / "yang" / "openroadm-7.1.0"
OPENROADM_SAMPLE = _FOLDER / "samples" / "transportpce-7.1-oper-ROADMA.xml"
TAPI = [
    file
    for name in ("common", "connectivity", "notification", "path-computation", "photonic-media", "topology")
    for file in (_FOLDER / "yang" / "tapi-2.1.3").glob(f"tapi-{name}@*.yang")
]
MISSING = f"the YANG models are not in {_FOLDER}: see docs/testing.md"
