import os
import re

import pytest
from hypothesis import HealthCheck, settings

from cfp_controller.cli.main import main
from tests.support import CommandResult

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    return _no_skip_for_models(report)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    report = yield
    return _no_skip_for_models(report)


def _no_skip_for_models(report):
    """CI has the official YANG models and the programs that check against them, so no test may lack these."""
    lacks = report.skipped and re.search("YANG|netconfd|yanglint|promtool|etcd", str(report.longrepr[-1]))
    if lacks and os.environ.get("CFP_REQUIRE_MODELS"):
        report.outcome, report.longrepr = "failed", f"CI must not skip this: {report.longrepr[-1]}"
    return report


@pytest.fixture
def cfp(capsys):
    """Run the command in this process."""

    def run(*arguments):
        capsys.readouterr()
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
        return CommandResult(status, *capsys.readouterr())

    return run
