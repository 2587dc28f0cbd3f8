"""The papers' tables can be regenerated. Their quick mode is run here, so that they do not rot."""

import importlib
import pkgutil

import pytest

from benches import accuracy
from benches.data import MissingDataError

NAMES = [module.name for module in pkgutil.iter_modules(accuracy.__path__) if module.name[0] != "_"]


@pytest.mark.parametrize("name", NAMES)
def test_quick_mode_fills_every_table(name):
    try:
        for table in importlib.import_module(f"benches.accuracy.{name}").tables(quick=True):
            assert {len(row) for row in table.rows} == {len(table.headers)}
    except MissingDataError as error:
        pytest.skip(str(error))
