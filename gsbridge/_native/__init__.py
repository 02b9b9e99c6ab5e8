"""The native engine. Each operation is a function of the same name in its own module."""

from importlib import import_module
from typing import Any

from gsbridge._types import Fields


def call(name: str, inputs: dict[str, Any]) -> Fields:
    # Imported on first use, so that a small analysis does not load what simulation needs.
    fields: Fields = getattr(import_module(f"{__name__}.{name}"), name)(**inputs)
    return fields
