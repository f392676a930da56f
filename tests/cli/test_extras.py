import sys

import commonwatt
from commonwatt.extras import missing_extra
from commonwatt.operation import load_operation


def test_a_job_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.exceptions", None)
    result = commonwatt.solve("thermal-model", load_operation("thermal-model").example())
    assert result["status"] == "failed"
    assert result["errors"][0]["message"].endswith('".[household-operation]"')


def test_another_missing_module_is_no_extra():
    assert missing_extra(ModuleNotFoundError(name="numpy")) is None
    assert missing_extra(ValueError("numba")) is None


def test_a_missing_openmp_runtime_names_its_package():
    error = OSError("libgomp.so.1: cannot open shared object file: No such file or directory")
    assert "install libgomp1" in missing_extra(error)
    assert missing_extra(OSError("No space left on device")) is None
