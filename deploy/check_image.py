"""Build the image with buildah, and have its worker answer a job through a private RabbitMQ. Run it as root.

python -m deploy.check_image [--debootstrap] [--storage FOLDER]
"""

import argparse
import json
import os
import shlex
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from commonwatt.local import servers
from commonwatt.local.processes import free_ports
from commonwatt.local.programs import RABBITMQ, programs_of

REPOSITORY = Path(__file__).resolve().parents[1]
BASE, IMAGE = "localhost/commonwatt-base", "localhost/commonwatt"
#: What the manifests mount. The rest of the image is read-only there.
WRITABLE = ("/tmp/", "/var/log/commonwatt/")

SESSION = """
set -eu
test "$(id -u)" = 10001
if {health_check} 2>/dev/null; then echo "Healthy without a worker" >&2; exit 1; fi
commonwatt worker centralized-dispatch >&2 &
worker=$!
commonwatt gateway >&2 &
gateway=$!
trap 'kill $worker $gateway' EXIT
commonwatt example household-dispatch | timeout 120 commonwatt submit household-dispatch -
commonwatt example ripple-control | commonwatt solve ripple-control - >/dev/null  # LightGBM and Numba load
{health_check}
tries=0
until COMMONWATT_HEALTH_PORT=$COMMONWATT_GATEWAY_PORT {health_check} 2>/dev/null; do
    test $((tries += 1)) -lt 30
    sleep 1
done
trap - EXIT
kill $worker $gateway
wait $gateway || true
wait $worker
"""


@dataclass(frozen=True)
class Buildah:
    """With storage of its own, so that the machine's images stay as they are."""

    storage: Path

    def __call__(self, *arguments: str | Path) -> str:
        own = ("--storage-driver", "vfs", "--root", self.storage / "root", "--runroot", self.storage / "run")
        return subprocess.check_output(["buildah", *own, *arguments], text=True).strip()


def bootstrap_base(buildah: Buildah) -> None:
    """Debian 12 and its Python 3.11, for a machine that reaches no container registry."""
    if f"{BASE}:" in buildah("images", "--format", "{{.Name}}:"):
        return
    with tempfile.TemporaryDirectory(dir=buildah.storage) as folder:
        Path(folder).chmod(0o755)
        packages = "--include=python3,python3-venv,ca-certificates"
        subprocess.run(["debootstrap", "--variant=minbase", packages, "bookworm", folder], check=True)
        container = buildah("from", "scratch")
        buildah("add", container, folder, "/")
    buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", container)
    buildah("commit", "--rm", container, BASE)


def build(buildah: Buildah, bootstrapped: bool) -> None:
    options = ["--pull-never", "--build-arg", f"BASE={BASE}"] if bootstrapped else []
    if bundle := os.environ.get("PIP_CERT"):
        options += ["--volume", f"{bundle}:/run/pip-ca.crt:ro", "--build-arg", "PIP_CERT=/run/pip-ca.crt"]
    buildah("bud", "--isolation", "chroot", "--format", "docker", "--tag", IMAGE, *options, REPOSITORY)


def run_job(buildah: Buildah, amqp_url: str) -> None:
    config = json.loads(buildah("inspect", "--type", "image", IMAGE))["Docker"]["config"]
    session = SESSION.format(health_check=shlex.join(config["Healthcheck"]["Test"][1:]))
    health_port, gateway_port = free_ports(2)
    settings = {
        "AMQP_URL": amqp_url,
        "STORE_DIR": "/tmp/store",
        "HEALTH_HOST": "127.0.0.1",  # a chroot shares the machine's network
        "HEALTH_PORT": health_port,
        "GATEWAY_PORT": gateway_port,
    }
    container = buildah("from", "--pull-never", IMAGE)
    run = ("run", "--isolation", "chroot", *(f"--env=COMMONWATT_{name}={value}" for name, value in settings.items()))
    try:
        result = json.loads(buildah(*run, container, "--", "sh", "-c", session))
        written = buildah(*run, "--user=0", container, "--", "find", "/", "-xdev", "-type", "f", "-user", "10001")
    finally:
        buildah("rm", container)
    if result["status"] != "ok":
        raise SystemExit(f"The job ended as {result['status']}: {result['errors']}")
    if stray := [path for path in written.splitlines() if not path.startswith(WRITABLE)]:
        raise SystemExit(f"The worker wrote where the manifests mount nothing: {stray}")
    print(f"The image answered {result['instance_id']} ok. Its worker and its gateway were healthy, and stopped.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--debootstrap", action="store_true", help="make the base image instead of pulling it")
    parser.add_argument("--storage", type=Path, help="keep the images in this folder, and reuse its base")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        buildah = Buildah((options.storage or Path(scratch)).absolute())
        buildah.storage.mkdir(parents=True, exist_ok=True)
        if options.debootstrap:
            bootstrap_base(buildah)
        build(buildah, options.debootstrap)
        with servers.rabbitmq(programs_of(RABBITMQ)) as broker:
            run_job(buildah, broker.settings["amqp_url"])


if __name__ == "__main__":
    main()
