"""`python -m benchmarks [NAME...]` measures the named sections of docs/benchmarks.md again, or all."""

import os
import platform
import re
import sys
from importlib import import_module
from pathlib import Path

from cfp_controller.formats.atomic import write_atomically

SECTIONS = (
    "backbones",
    "schemes",
    "sparse",
    "fibre",
    "plain",
    "mixed",
    "availability",
    "exact",
    "scale",
    "compiling",
    "changes",
    "emulation",
    "operations",
    "standby",
    "report",
    "export",
    "tapi",
    "openroadm",
)
PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"

HEADER = """\
# Benchmarks

`make benchmarks` measures all of this again and rewrites the page; `python -m benchmarks NAME` does one of
{names}. Run it on an otherwise idle machine; the whole takes about 100 minutes.
The sections share their plans: with `CFP_BENCHMARK_RESUME=FOLDER` these are kept there for later runs.
On a virtual machine, a time of a few seconds or less can vary by half from one run to the next.

Machine: {cores} cores of {processor}, {system}, Python {python}.
"""


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()


def main(names: list[str]) -> None:
    if unknown := set(names).difference(SECTIONS):
        sys.exit(f"there is no section {unknown.pop()!r}: choose from {', '.join(SECTIONS)}")
    header = HEADER.format(
        names=", ".join(f"`{name}`" for name in SECTIONS),
        cores=os.cpu_count(),
        processor=processor(),
        system=platform.system(),
        python=platform.python_version(),
    )
    for name in names or SECTIONS:
        measured = import_module(f"benchmarks.{name}").section()
        print(measured, flush=True)
        _, *parts = re.split(r"\n<!-- (\w+) -->\n", PAGE.read_text() if PAGE.exists() else "")
        sections = dict(zip(parts[::2], parts[1::2], strict=True)) | {name: measured.rstrip() + "\n"}
        write_atomically(
            PAGE, header + "".join(f"\n<!-- {n} -->\n{sections[n]}" for n in SECTIONS if n in sections)
        )


if __name__ == "__main__":
    main(sys.argv[1:])
