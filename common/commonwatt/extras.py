"""The large packages that only one worker needs. Its operations import them when a job runs."""

EXTRA_OF_MODULE = {
    "lightgbm": "dso-flexibility",
    "numba": "dso-flexibility",
    "pyarrow": "dso-flexibility",
    "sklearn": "household-operation",
}


def missing_extra(error: BaseException) -> str | None:
    """What to install, if the error comes from the lack of an extra, or of the system's library that one loads."""
    if isinstance(error, OSError) and "libgomp.so" in str(error):
        return "LightGBM needs the system's OpenMP runtime, which is not installed. On Debian, install libgomp1."
    module = (error.name or "").partition(".")[0] if isinstance(error, ModuleNotFoundError) else ""
    if module not in EXTRA_OF_MODULE:
        return None
    return (
        f"This operation needs {module}, which is not installed. In Commonwatt's folder, run: "
        f'pip install --constraint constraints.txt --editable ".[{EXTRA_OF_MODULE[module]}]"'
    )
