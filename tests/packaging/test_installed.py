"""Installed outside the checkout, with none of the development tools."""

import json
import re
import subprocess
import sys
import zipfile
from importlib.metadata import requires

import pytest


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, repository, folder=folder)  # by way of the sdist
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """Both installs use one environment, so that the dependencies are fetched once."""
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", "--without-pip", folder, folder=folder)
    return folder / "bin"


def test_the_wheel_holds_two_packages_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.partition("/")[0] for name in archive.namelist() if ".dist-info/" not in name}
    assert tops == {"commonwatt", "commonwatt_services"}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_demo_runs_through_a_real_broker(request, repository, programs, tmp_path, monkeypatch, source):
    if source == "git" and not (repository / ".git").exists():
        pytest.skip("This copy is not a git checkout")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    target = request.getfixturevalue("wheel") if source == "wheel" else f"git+{repository.as_uri()}"
    pip = (sys.executable, "-m", "pip", "--python", programs / "python")
    run(*pip, "uninstall", "--yes", "commonwatt", folder=tmp_path)
    run(*pip, "install", "--no-compile", "--constraint", repository / "constraints.txt", target, folder=tmp_path)

    shown = run(programs / "commonwatt", "demo", folder=tmp_path)

    assert "Answered ok" in shown  # a worker's line, from the log stream
    (stored,) = (tmp_path / ".commonwatt/store").glob("*/result.json")
    assert f"{abs(json.loads(stored.read_text())['cost_eur']):,.2f}" in shown
    assert stored.parent.name in (tmp_path / "commonwatt-demo.html").read_text()


def test_every_dependency_is_pinned_by_name_and_version_alone(repository):
    def normal(requirement):
        return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()

    pins = (repository / "constraints.txt").read_text().splitlines()
    assert [pin for pin in pins if not re.fullmatch(r"[\w.-]+==[\w.]+", pin)] == []
    needed = {normal(each) for each in requires("commonwatt") if "benchmarks" not in each}
    assert needed - {normal(pin) for pin in pins} == set()
