"""The alert rules. Their cases are in deploy/prometheus/alerts.test.yaml."""

import os
import re
import subprocess
import sys
import uuid
from contextlib import ExitStack

import pytest
import urllib3
import yaml
from prometheus_client.parser import text_string_to_metric_families

import commonwatt
from commonwatt.local import servers
from commonwatt.local.processes import Process, free_ports
from commonwatt.operation import load_operation


@pytest.fixture(scope="module")
def folder(repository):
    return repository / "deploy/prometheus"


@pytest.fixture(scope="module")
def rules(folder):
    return [rule for group in yaml.safe_load((folder / "alerts.yaml").read_text())["groups"] for rule in group["rules"]]


@pytest.mark.parametrize("command", ["check rules alerts.yaml", "test rules alerts.test.yaml"])
def test_promtool_passes(system_program, folder, command):
    done = subprocess.run([system_program("promtool"), *command.split()], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_alert_fires_in_a_case_and_has_advice(repository, folder, rules):
    cases = yaml.safe_load((folder / "alerts.test.yaml").read_text())["tests"]
    fired = {check["alertname"] for case in cases for check in case["alert_rule_test"] if check.get("exp_alerts")}
    explained = re.findall(r"^\| `(Commonwatt\w+)`", (repository / "docs/production.md").read_text(), re.MULTILINE)
    assert {rule["alert"] for rule in rules} == fired == set(explained)


def labels_by_metric(url):
    families = text_string_to_metric_families(urllib3.request("GET", f"{url}/metrics").data.decode())
    return {sample.name: set(sample.labels) for family in families for sample in family.samples}


def test_a_worker_and_a_gateway_export_all_that_the_rules_read(rules, broker, tmp_path):
    settings = {**broker, "exchange": f"alerts-{uuid.uuid4()}", "store_dir": tmp_path / "s", "log_dir": tmp_path / "l"}
    (port,) = free_ports(1)
    variables = os.environ | servers.as_variables(settings | {"gateway_port": port, "gateway_token": "t" * 32})
    with ExitStack() as stack:
        process = Process("The gateway", [sys.executable, "-m", "commonwatt", "gateway"], variables, tmp_path / "g.log")
        stack.callback(process.stop)
        gateway = servers.Server(process, {"health_port": port})
        worker = stack.enter_context(servers.worker("pricing-model", settings, tmp_path / "w.log"))
        servers.await_worker(worker)
        servers.await_worker(gateway)
        with commonwatt.Client(**settings) as client:
            client.solve("pricing-model", load_operation("pricing-model").example(), timeout_seconds=60)
        worker.process.wait_until(lambda: "commonwatt_jobs_total" in labels_by_metric(servers.health_url(worker)))
        exported = labels_by_metric(servers.health_url(worker)) | labels_by_metric(servers.health_url(gateway))

    assert {name for rule in rules for name in re.findall(r"commonwatt_\w+", rule["expr"])} <= exported.keys()
    assert exported["commonwatt_jobs_total"] == {"operation", "status"}
    assert {tuple(labels) for name, labels in exported.items() if "_queue_" in name} == {("worker",)}
