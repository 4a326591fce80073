"""The manual is run as it is written."""

import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from subprocess import PIPE, STDOUT

import pytest

from cfp_controller import optics
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def run(command, folder, status=0):
    """What it prints, warnings and errors included."""
    environment = os.environ | PATH | {"PYTHONPATH": os.pathsep.join((str(folder), str(ROOT)))}
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=PIPE, stderr=STDOUT, text=True, timeout=240
    )
    assert done.returncode == status and "Traceback" not in done.stdout, done.stdout
    return done.stdout


def follow(page, folder):
    """Run its commands, apply its diffs, and find the output that it shows, in order. `...` is any text."""
    printed, skipped = "", False
    for language, text in blocks(ROOT / "docs" / page):
        if language == "diff":
            apply(text, folder / "cfp_controller")
        elif language == "sh":
            skipped = "--transceiver" in text and not optics.available()
            status = re.search(r"# exits with (\d)\n\Z", text)
            printed = "" if skipped else run(["bash", "-ec", text], folder, int(status[1]) if status else 0)
        elif not skipped:
            for line in text.splitlines():
                found = re.search(".*".join(map(re.escape, line.split("..."))), printed)
                assert found, f"{line!r} is not in:\n{printed}"
                printed = printed[found.end() :]


def apply(diff, package):
    _, *parts = re.split(r"^--- (.*)\n", diff, flags=re.MULTILINE)
    for name, hunk in zip(parts[::2], parts[1::2], strict=True):
        file, lines = package / name, hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        text = file.read_text() if file.exists() else ""
        assert text.count(old) == 1, f"{name} lacks {old!r}"
        file.parent.mkdir(exist_ok=True)
        file.write_text(text.replace(old, new))


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    follow("tutorial.md", tmp_path)
    assert (tmp_path / "report.html").exists() and (tmp_path / "circuits.xlsx").exists()


@pytest.mark.slow
def test_a_scheme_and_a_limit_can_be_added_as_told(tmp_path):
    shutil.copytree(ROOT / "cfp_controller", tmp_path / "cfp_controller")
    follow("contributing.md", tmp_path)
    assert '"max_hops": 4' in (tmp_path / "short.json").read_text()


@pytest.mark.slow
def test_the_python_reference_runs(tmp_path):
    for _, text in blocks(ROOT / "docs" / "python.md"):
        run([sys.executable, "-c", text], tmp_path)
    assert (tmp_path / "plan.json").exists()


def test_the_python_reference_lists_exactly_the_public_names():
    text = (ROOT / "docs" / "python.md").read_text()
    main, others = text.split("## Other modules")
    assert [name for name in import_module("cfp_controller").__all__ if f"`{name}" not in main] == []
    rows = re.findall(r"^\| `([\w.]+)` \| (`.*?) \|", others, re.MULTILINE)
    assert rows
    for module, names in rows:
        assert sorted(import_module(module).__all__) == sorted(re.findall(r"`(\w+)`", names))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
