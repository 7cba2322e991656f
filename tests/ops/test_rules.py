"""The Prometheus rules, and the pages that explain them and the metrics."""

import re
import subprocess

import yaml

from tests.support.monitoring import PROMETHEUS, ROOT, program, rules

CASES = sorted(PROMETHEUS.glob("*_test.yml"))


def promtool(*arguments):
    done = subprocess.run([program("promtool"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_prometheus_accepts_the_config_and_its_rules():
    promtool("check", "config", PROMETHEUS / "prometheus.yml")


def test_the_rules_fire_when_they_should_and_only_then():
    promtool("test", "rules", *CASES)


def test_every_rule_is_tested_both_firing_and_quiet():
    cases = [case for file in CASES for case in yaml.safe_load(file.read_text())["tests"]]
    checks = {
        (c["alertname"], "exp_alerts" in c) for case in cases for c in case["alert_rule_test"]
    }
    assert checks == {(rule["alert"], fires) for rule in rules() for fires in (True, False)}


def test_every_rule_has_its_section_in_the_runbook():
    sections = re.findall(r"^## (\w+)$", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    assert sections == [rule["alert"] for rule in rules()]
    for rule in rules():
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}"
