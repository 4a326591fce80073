import re
import sqlite3
from contextlib import closing
from dataclasses import fields

import pytest

from cfp_controller import InputError
from cfp_controller.service.config import AgentConfig, Config, ControllerConfig, Protection, read_config
from cfp_controller.service.database import open_database
from tests.control.support import EXAMPLES
from tests.support import ROOT


def read(tmp_path, text):
    (tmp_path / "cfp.toml").write_text(text)
    return read_config(tmp_path / "cfp.toml")


def test_defaults_are_loopback_and_five_minutes(tmp_path):
    config = read(tmp_path, "")
    assert config.controller.address.startswith("127.0.0.1:")
    assert config.protection == Protection(revertive=True, wait_to_restore_s=300, hold_off_ms=0)
    assert config.state_dir == tmp_path / "cfp-state"


def test_utf_16_is_read_and_a_code_page_is_named(tmp_path):
    (file := tmp_path / "cfp.toml").write_text('[agents."São Paulo"]\naddress = "[::1]:9"', "utf-16")
    assert list(read_config(file).agents) == ["São Paulo"]
    file.write_text(file.read_text("utf-16"), "cp1252")
    with pytest.raises(InputError, match="save the file as UTF-8"):
        read_config(file)


def test_json_reads_like_toml(tmp_path):
    toml = read(tmp_path, 'ca = "tls/ca.pem"\n[agents."São Paulo"]\naddress = "[::1]:9"')
    assert toml == read(tmp_path, '{"ca": "tls/ca.pem", "agents": {"São Paulo": {"address": "[::1]:9"}}}')
    assert toml.ca == tmp_path / "tls" / "ca.pem"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[protection]\nwait_to_restore = 3", "protection.wait_to_restore: unknown key; did you mean"),
        ("[protection]\nhold_off_ms = -1", "at least 0"),
        ("[protection]\nhold_off_ms = 10001", "at most 10000"),
        ("[protection]\nwait_to_restore_s = nan", "finite"),
        ('[protection]\nrevertive = "no"', "true or false"),
        ("[controller]\nelection_id = true", "a whole number"),
        ("[controller]\nelection_id = 0", "at least 1"),
        ('[controller]\naddress = "localhost"', "controller.address: must be HOST:PORT"),
        ('[controller]\nmetrics = "localhost:70000"', "HOST:PORT"),
        ('[controller]\napps = "one"', "a list"),
        ("[agents.A]", "agents.A.address: is missing"),
        ("agents = 3", "a table"),
        ('log_level = "loud"', "one of debug"),
        ("version = 2\nnovelty = 1", "upgrade"),
        ("a = = 1", "line 1"),
    ],
)
def test_a_fault_is_told_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"cfp.toml.*{re.escape(message)}"):
        read(tmp_path, text)


def test_the_guide_and_the_example_are_true_to_the_code(tmp_path):
    guide = (ROOT / "docs" / "operations.md").read_text()
    for block in re.findall(r"```toml\n(.*?)```", guide, re.S):
        read(tmp_path, block)
    for spec in (
        spec for kind in (Config, ControllerConfig, AgentConfig, Protection) for spec in fields(kind)
    ):
        assert spec.metadata.get("derived") or re.search(rf"[`\[]{spec.name}\b", guide), spec.name
    assert list(read_config(EXAMPLES / "triangle.toml").agents) == ["A", "B", "C"]


def test_a_database_is_migrated_and_a_newer_one_refused(tmp_path):
    path, first, second = (
        tmp_path / "state",
        "CREATE TABLE t (a); INSERT INTO t VALUES (1)",
        "ALTER TABLE t ADD b",
    )
    open_database(path, [first]).close()
    with closing(open_database(path, [first, second])) as database:
        assert database.execute("SELECT a, b FROM t").fetchall() == [(1, None)]
    with pytest.raises(InputError, match="version 2 is newer"):
        open_database(path, [first])
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)


def test_a_database_has_one_user_and_must_be_one(tmp_path):
    open_database(tmp_path / "state", ["CREATE TABLE t (a)"]).close()
    with (
        closing(open_database(tmp_path / "state", ["CREATE TABLE t (a)"])),
        pytest.raises(InputError, match="another process"),
    ):
        open_database(tmp_path / "state", ["CREATE TABLE t (a)"])
    (tmp_path / "text").write_text("not a database, " * 100)
    with pytest.raises(InputError, match="not a database"):
        open_database(tmp_path / "text", [])
