"""The manifests, as kustomize builds them for a site with its own CA and the patch of docs/production.md."""

import re
import shutil
import subprocess

import kubernetes_validate
import pytest
import yaml
from pydantic import ByteSize, TypeAdapter

from commonwatt.local.programs import programs_of
from commonwatt.operation import worker_names
from commonwatt.runtime.limits import longest_job_seconds
from commonwatt.runtime.settings import PREFIX, Settings
from commonwatt_services.gateway.serving import STOP_SECONDS

SECRETS = {
    "amqp-url": "amqps://user:word@broker/",
    "s3-access-key": "a",
    "s3-secret-key": "b",
    "gateway-token": "c" * 32,
}
PROCESSES = [*worker_names(), "gateway"]


@pytest.fixture(scope="module")
def objects(repository, tmp_path_factory):
    """By kind and name."""
    folder = shutil.copytree(repository / "deploy/kubernetes", tmp_path_factory.mktemp("deploy") / "kubernetes")
    site = folder / "site/kustomization.yaml"
    (patch,) = re.findall(r"```yaml\n(.*?)```", (repository / "docs/production.md").read_text(), re.DOTALL)
    site.write_text(site.read_text().replace("# components:", "components:") + patch)
    built = subprocess.check_output([programs_of("kustomize 5.*") / "kustomize", "build", site.parent])
    return {(each["kind"], each["metadata"]["name"]): each for each in yaml.safe_load_all(built)}


def pod_of(objects, name):
    key = ("Deployment", f"commonwatt-{name.lower()}")
    assert key in objects, f"Add deploy/kubernetes/base/workers/{name.lower()}, and list it in the base"
    template = objects[key]["spec"]["template"]
    (container,) = template["spec"]["containers"]
    return template, template["spec"], container


def variables_of(objects, name):
    """As the kubelet would set them."""
    template, _, container = pod_of(objects, name)
    (source,) = container["envFrom"]
    variables = dict(objects["ConfigMap", source["configMapRef"]["name"]]["data"])
    for variable in container["env"]:
        match variable:
            case {"valueFrom": {"secretKeyRef": {"name": "commonwatt", "key": key}}}:
                value = SECRETS[key]
            case {"valueFrom": {"fieldRef": {"fieldPath": path}}}:
                value = template["metadata"]["labels"][path.removeprefix("metadata.labels['").removesuffix("']")]
            case _:
                value = variable["value"]
        variables[variable["name"]] = value
    return variables


def settings_of(objects, name):
    variables = variables_of(objects, name)
    given = {key.removeprefix(PREFIX).lower(): value for key, value in variables.items() if key != "WORKER"}
    assert given.keys() <= Settings.model_fields.keys()
    return Settings(**given | {"tls_ca_file": None})  # that file is only in the pod


@pytest.mark.parametrize("version", ["1.30", "1.37"])
def test_the_objects_fit_the_schemas_of_kubernetes(objects, version):
    for each in objects.values():
        if not each["apiVersion"].startswith("keda.sh/"):
            kubernetes_validate.validate(each, version, strict=True)

    service = objects["Service", "commonwatt-gateway"]
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(service | {"spec": {"selektor": {}}}, version, strict=True)


def test_each_selector_finds_its_own_pods_only(objects):
    pods = {
        name: each["spec"]["template"]["metadata"] for (kind, name), each in objects.items() if kind == "Deployment"
    }
    assert pods.keys() == {f"commonwatt-{name.lower()}" for name in PROCESSES}
    for (kind, name), each in objects.items():
        if kind in ("Deployment", "Service", "PodDisruptionBudget"):
            wanted = each["spec"]["selector"].get("matchLabels", each["spec"]["selector"])
            assert [other for other, pod in pods.items() if wanted.items() <= pod["labels"].items()] == [name]


def test_no_secret_has_a_value(objects):
    assert "Secret" not in {kind for kind, _ in objects}
    for name in PROCESSES:
        for variable, value in variables_of(objects, name).items():
            assert value in SECRETS.values() or not variable.endswith(("AMQP_URL", "_KEY", "_TOKEN"))
    assert settings_of(objects, "gateway").gateway_token
    assert not any(settings_of(objects, name).gateway_token for name in worker_names())


@pytest.mark.parametrize("name", PROCESSES)
def test_each_pod_is_confined_and_probed_where_it_listens(objects, name):
    _, pod, container = pod_of(objects, name)
    settings = settings_of(objects, name)
    assert pod["securityContext"]["runAsNonRoot"]
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }
    assert pod["enableServiceLinks"] is False
    assert container["image"] == "registry.example/commonwatt:0.1.0"

    mounts = {mount["mountPath"]: mount["name"] for mount in container["volumeMounts"]}
    assert set(mounts.values()) == {volume["name"] for volume in pod["volumes"]}
    assert {"/tmp", variables_of(objects, name)[f"{PREFIX}TLS_CA_FILE"].removesuffix("/ca.crt")} <= mounts.keys()

    (port,), listener = container["ports"], "gateway" if name == "gateway" else "health"
    assert getattr(settings, f"{listener}_host") == "0.0.0.0"
    assert getattr(settings, f"{listener}_port") == port["containerPort"]
    for probe, path in (("startup", "live"), ("liveness", "live"), ("readiness", "ready")):
        assert container[f"{probe}Probe"]["httpGet"] == {"path": f"/health/{path}", "port": port["name"]}


def test_a_gateway_serves_until_the_service_has_dropped_it_and_still_has_time_to_stop(objects):
    _, pod, container = pod_of(objects, "gateway")
    program, seconds = container["lifecycle"]["preStop"]["exec"]["command"]
    assert program == "sleep"
    assert 5 <= int(seconds) < pod["terminationGracePeriodSeconds"] - STOP_SECONDS


@pytest.mark.parametrize("name", worker_names())
def test_each_worker_has_the_time_the_memory_and_the_log_volume_for_its_jobs(objects, name):
    _, pod, container = pod_of(objects, name)
    settings = settings_of(objects, name)
    assert (container["args"], variables_of(objects, name)["WORKER"]) == (["worker", "$(WORKER)"], name)
    assert pod["terminationGracePeriodSeconds"] >= 2 * longest_job_seconds(settings)

    limit_bytes = TypeAdapter(ByteSize).validate_python(container["resources"]["limits"]["memory"] + "B")
    assert settings.job_memory_mib + 512 <= limit_bytes / 2**20

    (mount,) = [mount for mount in container["volumeMounts"] if mount["mountPath"] == str(settings.log_dir)]
    (volume,) = [volume for volume in pod["volumes"] if volume["name"] == mount["name"]]
    assert ("PersistentVolumeClaim", volume["persistentVolumeClaim"]["claimName"]) in objects


@pytest.mark.parametrize("name", worker_names())
def test_each_worker_scales_on_its_waiting_and_running_jobs(objects, name):
    lower = f"commonwatt-{name.lower()}"
    scaler = objects["ScaledObject", lower]["spec"]
    assert scaler["scaleTargetRef"] == {"name": lower}
    assert "replicas" not in objects["Deployment", lower]["spec"]
    assert (scaler["minReplicaCount"], scaler["maxReplicaCount"]) == (1, 40 if name == "centralized-dispatch" else 20)

    (trigger,) = scaler["triggers"]
    counting = {"protocol": "http", "excludeUnacknowledged": "false", "mode": "QueueLength"}
    assert trigger["metadata"] == counting | {"queueName": name, "value": "1"}
    login = objects["TriggerAuthentication", trigger["authenticationRef"]["name"]]
    assert [each["parameter"] for each in login["spec"]["secretTargetRef"]] == ["host"]
