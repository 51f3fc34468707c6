"""Optional dependencies, imported on use."""

import importlib
from types import ModuleType


def require(module_name: str, extra: str) -> ModuleType:
    """Import a module that one of the package's extras provides.

    Raises:
        ImportError: The module is missing. The message says which extra to install.
    """
    try:
        return importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"{module_name} could not be imported ({error}). It comes with the '{extra}' extra, "
            f'ltppm-ask-tell[{extra}]: in a clone of the project, run pip install ".[{extra}]"'
        ) from error
