"""The shipped alert rules, judged by Prometheus's own promtool."""

import re
import subprocess
from urllib.request import urlopen

import pytest
import yaml

from cfp_controller.formats.plan_file import format_plan
from tests.control.support import EXAMPLES, TRIANGLE
from tests.emulation.support import needs
from tests.support import ROOT

FILE = EXAMPLES / "prometheus-alerts.yaml"
RULES = [rule for group in yaml.safe_load(FILE.read_text())["groups"] for rule in group["rules"]]
DAY = 86400

LINK_UP, SWITCHED, MAINTENANCE = (
    f'cfp_link_{name}{{link="A-B"}}' for name in ("up", "switched", "maintenance")
)
AGENT_UP, IN_SYNC, FAULT = (f'cfp_agent_{name}{{node="A"}}' for name in ("up", "in_sync", "fault"))
LOST, UNKNOWN = (f'cfp_lightpaths{{state="{state}"}}' for state in ("lost", "unknown"))
EXPIRY, SCRAPED = 'cfp_certificate_expiry_seconds{certificate="agent",node="A"}', 'up{job="cfp"}'
PRESUMED_LOST, KEPT_OFF = "cfp_lightpaths_presumed_lost", 'cfp_link_kept_off{link="A-B"}'
ACTIVE, STANDBYS, ETCD = (f'cfp_{name}{{job="cfp"}}' for name in ("active", "standbys", "etcd_fault"))
OTHER_SCRAPED, OTHER_ACTIVE = 'up{job="cfp",instance="b"}', 'cfp_active{job="cfp",instance="b"}'
ON_ETCD = {STANDBYS: 1, ETCD: 0, OTHER_SCRAPED: 1, OTHER_ACTIVE: 0}
HEALTHY = {
    **dict.fromkeys((LINK_UP, AGENT_UP, IN_SYNC, SCRAPED, ACTIVE, 'cfp_lightpaths{state="working"}'), 1),
    **dict.fromkeys(
        (SWITCHED, MAINTENANCE, KEPT_OFF, FAULT, LOST, PRESUMED_LOST, UNKNOWN, 'up{job="other"}'), 0
    ),
    **dict.fromkeys(("cfp_lightpaths_exposed", "cfp_fenced", "cfp_behind", "cfp_storage_fault"), 0),
    EXPIRY: 31 * DAY,
}
# What differs from HEALTHY, for how many minutes, and the one alert that then fires.
CASES = [
    ({}, 60, None),
    ({LOST: 2}, 0, None),
    ({LOST: 2}, 1, "LightpathsLost critical"),
    ({UNKNOWN: 1, PRESUMED_LOST: 1}, 0, None),
    ({UNKNOWN: 1, PRESUMED_LOST: 1}, 1, "LightpathsPresumedLost critical"),
    ({UNKNOWN: 1}, 1, None),
    ({UNKNOWN: 1}, 6, "LightpathsUnknown warning"),
    ({"cfp_lightpaths_exposed": 9}, 20, None),
    ({"cfp_lightpaths_exposed": 9}, 31, "LightpathsExposed warning"),
    ({LINK_UP: 0, SWITCHED: 1}, 60, "LinkDown warning"),
    ({LINK_UP: 0, SWITCHED: 1, MAINTENANCE: 1}, 60, None),
    ({SWITCHED: 1}, 6, None),
    ({SWITCHED: 1}, 31, "LinkNotReverted warning"),
    ({SWITCHED: 1, MAINTENANCE: 1}, 60, None),
    ({KEPT_OFF: 1}, 6, None),
    ({KEPT_OFF: 1}, 11, "LinkKeptOff warning"),
    ({AGENT_UP: 0, IN_SYNC: 0}, 60, "AgentUnreachable warning"),
    ({IN_SYNC: 0}, 1, None),
    ({IN_SYNC: 0}, 6, "AgentOutOfSync warning"),
    ({FAULT: 1}, 2, "AgentFault warning"),
    ({SCRAPED: 0}, 1, None),
    ({SCRAPED: 0}, 3, "ControllerDown critical"),
    ({SCRAPED: None}, 3, "ControllerDown critical"),
    (ON_ETCD, 60, None),
    (ON_ETCD | {STANDBYS: 0, OTHER_SCRAPED: 0, OTHER_ACTIVE: None}, 3, None),
    (ON_ETCD | {STANDBYS: 0, OTHER_SCRAPED: 0, OTHER_ACTIVE: None}, 6, "NoStandby warning"),
    (ON_ETCD | {ACTIVE: 0}, 0, None),
    (ON_ETCD | {ACTIVE: 0}, 2, "NoActiveController critical"),
    (ON_ETCD | {ETCD: 1}, 3, "EtcdFault warning"),
    ({"cfp_fenced": 1}, 2, "ControllerFenced critical"),
    ({"cfp_behind": 1}, 2, "ControllerBehind critical"),
    ({"cfp_storage_fault": 1}, 2, "StorageFault critical"),
    ({EXPIRY: 29 * DAY}, 0, "CertificateExpiring warning"),
    ({EXPIRY: 2 * DAY}, 0, "CertificateExpiring critical"),
    ({EXPIRY: -5}, 0, "CertificateExpiring critical"),
]


def promtool(*arguments):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def unit_test(changes, minutes, alert):
    samples = []
    if alert:
        name, severity = alert.split()
        samples.append({"labels": f'{{alertname="Cfp{name}",severity="{severity}"}}', "value": 1})
    series = {name: value for name, value in (HEALTHY | changes).items() if value is not None}
    firing = 'count by (alertname, severity) (ALERTS{alertstate="firing"})'
    return {
        "name": f"{changes} for {minutes} minutes",
        "interval": "1m",
        "input_series": [{"series": name, "values": f"{value}+0x60"} for name, value in series.items()],
        "promql_expr_test": [{"expr": firing, "eval_time": f"{minutes}m", "exp_samples": samples}],
    }


@pytest.mark.slow
@needs("promtool")
def test_each_fault_fires_its_own_alert_and_no_other(tmp_path):
    promtool("check", "rules", "--lint-fatal", FILE)
    tests = [unit_test(*case) for case in CASES]
    worded = {
        "exp_labels": {"severity": "critical", "certificate": "agent", "node": "A"},
        "exp_annotations": {
            "summary": "The agent certificate of node A has 2d 0h 0m 0s left",
            "action": "Issue a new one, and restart its service.",
        },
    }
    check = {"eval_time": "0m", "alertname": "CfpCertificateExpiring", "exp_alerts": [worded]}
    tests.append(
        unit_test({EXPIRY: 2 * DAY}, 0, "CertificateExpiring critical") | {"alert_rule_test": [check]}
    )
    (file := tmp_path / "tests.yaml").write_text(yaml.safe_dump({"rule_files": [str(FILE)], "tests": tests}))
    promtool("test", "rules", file)


def test_every_rule_has_a_case_and_is_in_the_manual():
    rules = {f"{rule['alert'].removeprefix('Cfp')} {rule['labels']['severity']}" for rule in RULES}
    assert rules == {alert for *_, alert in CASES if alert}
    manual = (ROOT / "docs" / "alerts.md").read_text()
    assert [rule["alert"] for rule in RULES if f"`{rule['alert']}`" not in manual] == []


def test_the_rules_name_only_metrics_that_the_controller_exports(site):
    site.start_controller(controller={"metrics": "127.0.0.1:0"}).deploy(format_plan(TRIANGLE))
    with urlopen(f"http://{site.facts['metrics']}/metrics", timeout=30) as answer:
        exported = answer.read().decode()
    used = {name for rule in RULES for name in re.findall(r"cfp_\w+(?:\{.*?\})?", rule["expr"])}
    assert len(used) > 10
    assert [name for name in used if f"{name} " not in exported] == []
