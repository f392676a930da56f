"""The image and the Compose file. Only the smoke test needs a Docker engine."""

import json
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import docker
import pytest

from commonwatt.local.programs import programs_of
from commonwatt.operation import worker_names
from commonwatt.runtime.limits import longest_job_seconds
from commonwatt.runtime.settings import PREFIX, Settings

TOKEN = "0123456789abcdef" * 4


def compose_config(repository, token):
    command = [programs_of("docker-compose 5.*") / "docker-compose", "config", "--format", "json"]
    variables = {**os.environ, "GATEWAY_TOKEN": token}
    return subprocess.run(command, cwd=repository, env=variables, capture_output=True, text=True)


@pytest.fixture(scope="module")
def services(repository):
    done = compose_config(repository, TOKEN)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["services"]


def settings_of(service):
    given = {variable.removeprefix(PREFIX).lower(): value for variable, value in service["environment"].items()}
    assert given.keys() <= Settings.model_fields.keys()
    return Settings(**given)


def test_hadolint_passes_the_dockerfile(repository):
    hadolint = Path(sys.executable).with_name("hadolint")
    linted = subprocess.run([hadolint, "Dockerfile"], cwd=repository, capture_output=True, text=True)
    assert (linted.returncode, linted.stdout) == (0, "")


def test_compose_publishes_ports_on_loopback_only_and_of_the_store_only_s3(services):
    assert {port["host_ip"] for service in services.values() for port in service.get("ports", [])} == {"127.0.0.1"}
    assert [port["target"] for port in services["seaweedfs"]["ports"]] == [8333]


@pytest.mark.parametrize("name", worker_names())
def test_compose_runs_each_worker_with_sound_settings(services, name):
    (service,) = [each for each in services.values() if each.get("command") == ["worker", name]]
    assert (Path(service["build"]["context"]) / service["build"]["dockerfile"]).is_file()

    settings = settings_of(service)
    assert settings.s3_secret_key.get_secret_value() == services["seaweedfs"]["environment"]["AWS_SECRET_ACCESS_KEY"]
    password = services["rabbitmq"]["environment"]["RABBITMQ_DEFAULT_PASS"]
    assert f":{password}@rabbitmq:" in settings.amqp_url.get_secret_value()
    assert int(service["stop_grace_period"].removesuffix("m0s")) * 60 >= longest_job_seconds(settings)


def test_compose_runs_the_gateway_on_the_workers_servers_with_a_token(services):
    gateway, worker = settings_of(services["gateway"]), settings_of(services["pricing-model"])
    assert (gateway.amqp_url, gateway.s3_secret_key) == (worker.amqp_url, worker.s3_secret_key)
    assert (gateway.gateway_host, gateway.gateway_token.get_secret_value()) == ("0.0.0.0", TOKEN)
    assert [port["target"] for port in services["gateway"]["ports"]] == [gateway.gateway_port] == [gateway.health_port]


def test_compose_has_no_default_token(repository):
    done = compose_config(repository, "")
    assert done.returncode != 0
    assert "GATEWAY_TOKEN" in done.stderr


def test_the_image_solves_a_job_and_is_unhealthy_without_a_broker(repository):
    try:
        engine = docker.from_env()  # it asks the engine for its version
    except docker.errors.DockerException:
        pytest.skip("No Docker engine answers")
    with closing(engine):
        image, _ = engine.images.build(path=str(repository), tag="commonwatt:smoke", rm=True)
        worker = engine.containers.run(image.id, ["worker", "centralized-dispatch"], detach=True, network_mode="none")
        try:
            assert worker.exec_run(["id", "-u"]).output.strip() == b"10001"
            pipeline = "commonwatt example household-dispatch | commonwatt solve household-dispatch -"
            assert json.loads(worker.exec_run(["sh", "-c", pipeline]).output)["status"] == "ok"
            assert worker.exec_run(image.attrs["Config"]["Healthcheck"]["Test"][1:]).exit_code == 1
            worker.stop(timeout=60)
            assert worker.wait()["StatusCode"] == 0
        finally:
            worker.remove(force=True)
