"""The image and the Compose file. Only the smoke test needs a Docker engine."""

import json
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


@pytest.fixture(scope="module")
def services(repository):
    command = [programs_of("docker-compose 5.*") / "docker-compose", "config", "--format", "json"]
    return json.loads(subprocess.check_output(command, cwd=repository))["services"]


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

    given = {variable.removeprefix(PREFIX).lower(): value for variable, value in service["environment"].items()}
    assert given.keys() <= Settings.model_fields.keys()
    settings = Settings(**given)
    assert given["s3_secret_key"] == services["seaweedfs"]["environment"]["AWS_SECRET_ACCESS_KEY"]
    assert f":{services['rabbitmq']['environment']['RABBITMQ_DEFAULT_PASS']}@rabbitmq:" in given["amqp_url"]
    assert int(service["stop_grace_period"].removesuffix("m0s")) * 60 >= longest_job_seconds(settings)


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
