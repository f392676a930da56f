"""Imported last by the fork server, to do once what every job would otherwise do again."""

import gc
from contextlib import suppress

from pydantic import BaseModel

from commonwatt.runtime import SettingsError
from commonwatt.runtime.settings import load_settings
from commonwatt.runtime.store import StoreError, open_store


def _build_models(base: type[BaseModel]) -> None:
    """Ours are built at their first use, and a solve makes the parts of its result one by one."""
    for model in base.__subclasses__():
        if model.model_config.get("defer_build"):
            model.model_rebuild(raise_errors=False)
        _build_models(model)


_build_models(BaseModel)

with suppress(SettingsError, StoreError):
    _settings = load_settings()
    _store = open_store(_settings)
    if _settings.s3_access_key:  # other credentials may need a connection, which forks must not share
        from commonwatt.runtime.s3 import S3Store

        if isinstance(_store, S3Store):
            _store.rehearse()

gc.freeze()  # or the collector would touch, and so copy, every page in each job
