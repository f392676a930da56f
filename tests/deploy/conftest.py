import os
import shutil

import pytest


@pytest.fixture(scope="session")
def system_program():
    """For what conda-forge does not have. `.ci/run` installs these."""

    def find(name):
        return shutil.which(name) or (pytest.fail if os.environ.get("CI") else pytest.skip)(f"No `{name}` is on PATH")

    return find
