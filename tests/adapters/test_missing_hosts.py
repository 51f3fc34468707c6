import importlib
import sys

import pytest


@pytest.mark.parametrize(
    ("extra", "host"), [("gest", "gest_api"), ("optuna", "optuna"), ("pymoo", "pymoo")]
)
def test_the_error_names_the_extra(extra, host, monkeypatch):
    adapter = f"ltppm_ask_tell.adapters.{extra}"
    monkeypatch.setitem(sys.modules, host, None)
    monkeypatch.delitem(sys.modules, adapter, raising=False)
    with pytest.raises(ImportError, match=rf"ltppm-ask-tell\[{extra}\]"):
        importlib.import_module(adapter)
