import json
import os
import subprocess
import sys
import sysconfig

import pytest

from tests.emulation.support import CFP, FIG2, TOWNS, needs, needs_kernel
from tests.support import DATA, DESIGNS, ROOT

NOBODY = 65534
SCRIPT = """\
pingall
link Zürich Palo Alto down
Zürich ping -c 1 Palo Alto
'$(touch x); y' true
"L'Aquila" ping -i 0.2 Zürich
link Zürich Palo Alto up
revert
"""


def test_cuts_are_restored_while_the_controller_is_dead(cfp):
    result = cfp(
        "emulate", FIG2, "--fabric", "udp", "--cut", "0-1", "--cut", "3-4", "--kill-controller", "--json"
    )
    assert result.status == 0
    assert (result.json["fabric"], result.json["ok"], result.json["controller_killed"]) == ("udp", True, True)
    crossed, empty = result.json["cuts"]
    assert (crossed["link"], crossed["reverted"], empty["flows"]) == ("0-1", True, [])
    assert [flow["lightpath"] for flow in crossed["flows"]] == ["L1", "L2"]
    assert all(
        flow["restored"] and flow["outage_ms"] > 0 and not flow["misdelivered"] for flow in crossed["flows"]
    )


def test_an_unprotected_loss_is_reported_and_expected(cfp):
    result = cfp("emulate", TOWNS, "--fabric", "udp")
    assert result.status == 0
    assert "far.2: lost, as it is unprotected" in result.out
    assert "ok: 4 cuts, 4 of 6 disrupted flows restored (2 lost, which the plan does not" in result.out
    assert "0 others disturbed" in result.out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([DESIGNS / "bad-overlap.json"], 1, "the plan is not safe"),
        ([FIG2, "--cut", "0_1"], 2, "did you mean '0-1'"),
        ([FIG2, "--shell", "--json"], 2, "cannot be combined"),
        ([FIG2, "--probe-interval", "0"], 2, "--probe-interval"),
        ([FIG2, "--fabric", "ovs"], 2, "--fabric"),
        ([FIG2, "--shell", "--fail", "nodes"], 2, "cannot be combined"),
        ([FIG2, "--switching-ms", "-1"], 2, "--switching-ms: must be zero or more"),
        ([FIG2, "--logs", FIG2], 2, "cannot keep the logs here: it is a file"),
    ],
)
def test_refusals(cfp, arguments, status, message):
    result = cfp("emulate", *arguments)
    assert (result.status, result.out) == (status, "")
    assert message in result.err


@pytest.mark.parametrize("command", ["emulate", "drill"])
def test_a_scheme_without_tables_is_refused_with_the_reason(cfp, tmp_path, command):
    plan = json.loads((DATA / "emulation" / "one-plus-one.json").read_text())
    (tmp_path / "plan.json").write_text(json.dumps(plan | {"version": 2, "scheme": "sbpp"}))
    result = cfp(command, tmp_path / "plan.json")
    assert (result.status, result.out) == (2, "")
    assert "signalling" in result.err


def ordinary_user():
    """The interpreter and the options that run the command without root."""
    if os.geteuid() != 0:
        return sys.executable, {}
    path = os.pathsep.join([str(ROOT), sysconfig.get_path("purelib")])
    options = {
        "user": NOBODY,
        "group": NOBODY,
        "extra_groups": [],
        "env": {"PATH": os.defpath, "PYTHONPATH": path},
    }
    trial = ["-c", "import grpc; from emulation.fabric import kernel_obstacle; exit(kernel_obstacle())"]
    reasons = []
    for interpreter in (sys.executable, "/usr/bin/python{}.{}".format(*sys.version_info)):
        try:
            done = subprocess.run([interpreter, *trial], capture_output=True, text=True, cwd="/", **options)
        except OSError as error:
            reasons.append(str(error))
            continue
        if done.returncode == 0:
            return interpreter, options
        reasons += done.stderr.splitlines()[-1:]
    pytest.skip(f"an ordinary user cannot run it here: {'; '.join(reasons)}")


@needs_kernel
@needs("nsenter", "ping")
def test_an_ordinary_user_scripts_the_shell_on_the_kernel_fabric():
    interpreter, options = ordinary_user()
    command = [interpreter, *CFP[1:], "emulate", TOWNS, "--shell"]
    done = subprocess.run(command, input=SCRIPT, capture_output=True, text=True, cwd="/", **options)
    assert done.returncode == 0, done.stderr
    assert "on the kernel fabric" in done.stderr
    assert "*** Results: 0% dropped (4/4 received)" in done.stdout
    assert "1 packets transmitted, 1 received" in done.stdout
    assert "3 packets transmitted, 3 received" in done.stdout


@needs_kernel
@needs("unshare")
def test_auto_falls_back_and_says_why():
    # The limit belongs to the new user namespace alone.
    barred = ["unshare", "-Ur", "sh", "-c", 'echo 0 > /proc/sys/user/max_net_namespaces && exec "$@"', "sh"]
    if subprocess.run([*barred, "true"], capture_output=True).returncode:
        pytest.skip("no user namespace in which to bar network namespaces")
    command = [*barred, *CFP, "emulate", TOWNS, "--cut", "west", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert json.loads(done.stdout)["fabric"] == "udp"
    assert "because the kernel fabric cannot run here: unprivileged user namespaces" in done.stderr
    assert subprocess.run([*command, "--fabric", "kernel"], capture_output=True).returncode == 1
