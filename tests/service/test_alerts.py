"""deploy/alerts.yaml and the server's metrics, as Prometheus's promtool reads them."""

import json
import re
import subprocess

import pytest
import urllib3

from support import ROOT, Server

RULES = ROOT / "deploy/alerts.yaml"
ALERTS = set(re.findall(r"- alert: (\w+)", RULES.read_text()))
MINUTES = 90

# Series of a server that is well, as promtool writes them: a start, and a step for each minute.
HEALTHY = {
    'up{job="polyrate"}': "1+0",
    'polyrate_requests_total{route="/v1/resample",status="200"}': "0+100",
    'polyrate_requests_total{route="/v1/resample",status="429"}': "0+1",
    'polyrate_requests_total{route="/v1/resample",status="503"}': "0+1",
    "polyrate_connections": "10+0",
    "polyrate_connections_limit": "100+0",
    'polyrate_broken_answers_total{cause="server"}': "0+0",
    'polyrate_broken_answers_total{cause="client"}': "0+0.5",
    "polyrate_job_store_up": "1+0",
    "polyrate_job_store_writable": "1+0",
    "polyrate_job_store_write_errors_total": "3+0",
    "polyrate_job_store_bytes": "10+0",
    "polyrate_job_quota_bytes": "100+0",
    "polyrate_jobs_unfinished": "5+0",
    'polyrate_jobs_total{event="done"}': "0+1",
    "polyrate_gpu_hung": "0+0",
    "polyrate_gpu_distrusted": "0+0",
}

# For each alert, what differs from that.
FAULTS = {
    "PolyrateDown": {'up{job="polyrate"}': "0+0"},
    "PolyrateServerErrors": {'polyrate_requests_total{route="/v1/resample",status="503"}': "0+20"},
    "PolyrateOverloaded": {'polyrate_requests_total{route="/v1/resample",status="429"}': "0+20"},
    "PolyrateConnectionsNearLimit": {"polyrate_connections": "95+0"},
    "PolyrateBrokenAnswers": {'polyrate_broken_answers_total{cause="server"}': "0+1"},
    "PolyrateClientsCutOff": {'polyrate_broken_answers_total{cause="client"}': "0+5"},
    "PolyrateJobStoreDown": {"polyrate_job_store_up": "0+0", "polyrate_job_store_writable": "0+0"},
    "PolyrateJobStoreUnwritable": {"polyrate_job_store_writable": "0+0"},
    "PolyrateJobStoreRefusesWrites": {"polyrate_job_store_write_errors_total": "0+1"},
    "PolyrateJobQuotaNearlyUsed": {"polyrate_job_store_bytes": "95+0"},
    "PolyrateJobsStuck": {'polyrate_jobs_total{event="done"}': "7+0"},
    "PolyrateGpuFault": {"polyrate_gpu_hung": "1+0"},
}


def promtool(*arguments):
    result = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def assert_firing(folder, series, alerts):
    """That these alerts fire after `MINUTES` of `series`, and no others."""
    inputs = [{"series": name, "values": f"{values}x{MINUTES}"} for name, values in series.items()]
    expected = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": f"{MINUTES}m",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in alerts],
    }
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": [expected]}
    (folder / "test.json").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test]}))
    promtool("test", "rules", folder / "test.json")


def test_the_rules_are_valid_and_each_has_a_fault_here():
    promtool("check", "rules", RULES)
    assert set(FAULTS) == ALERTS


def test_a_healthy_server_raises_no_alert(tmp_path):
    assert_firing(tmp_path, HEALTHY, [])


@pytest.mark.parametrize("alert", FAULTS)
def test_a_fault_raises_its_alert_alone(tmp_path, alert):
    assert_firing(tmp_path, HEALTHY | FAULTS[alert], [alert])


def test_a_real_server_has_every_metric_that_the_rules_name():
    with Server() as server:
        text = urllib3.request("GET", f"{server.url}/metrics").data.decode()
    served = set(re.findall(r"^polyrate_\w+", text, re.MULTILINE))
    assert set(re.findall(r"polyrate_\w+", RULES.read_text())) <= served
