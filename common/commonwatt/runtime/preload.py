"""Imported last by the fork server, to do once what every job would otherwise do again."""

import gc
import sys
from contextlib import suppress

from commonwatt.operation import load_operation, module_of, operation_names
from commonwatt.runtime import SettingsError
from commonwatt.runtime.settings import load_settings
from commonwatt.runtime.store import StoreError, open_store

for _name in operation_names():
    if module_of(_name) in sys.modules:
        load_operation(_name).request_model.model_rebuild()
        load_operation(_name).result_model.model_rebuild()

with suppress(SettingsError, StoreError):
    open_store(load_settings())

gc.freeze()  # or the collector would touch, and so copy, every page in each job
