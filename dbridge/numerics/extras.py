"""Libraries that only some features need."""

import importlib
from typing import Any

from dbridge.errors import BackendMissing


def optional(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise BackendMissing(f"this needs {library}: pip install {library}") from None
