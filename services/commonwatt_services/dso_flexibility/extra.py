"""The packages that only this worker needs."""

from importlib.util import find_spec

from commonwatt.errors import Rejected


def require_extra() -> None:
    """Call it before importing Numba, LightGBM or PyArrow. Raises `Rejected`."""
    if missing := [name for name in ("lightgbm", "numba", "pyarrow") if find_spec(name) is None]:
        raise Rejected(
            "",
            f"This operation needs {' and '.join(missing)}, which this installation lacks. "
            'Run: pip install "commonwatt[dso-flexibility]"',
        )
