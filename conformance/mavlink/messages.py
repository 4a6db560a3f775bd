"""pymavlink's messages by name, in either version of the protocol."""

import math
from collections.abc import Mapping
from typing import Any

from pymavlink.dialects.v10 import ardupilotmega as v1
from pymavlink.dialects.v20 import ardupilotmega as v2

DIALECTS = {1: v1, 2: v2}


def message_type(version: int, name: str) -> Any:
    return getattr(DIALECTS[version], f"MAVLink_{name.lower()}_message")


def build(version: int, name: str, fields: Mapping[str, object]) -> Any:
    """Make a message. Fields left out are zero, and MAVLink 1 drops extensions."""
    if unknown := set(fields) - set(message_type(2, name).fieldnames):
        raise ValueError(f"{name} has no field {sorted(unknown)}")
    kind = message_type(version, name)
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    values = []
    for field, ctype in zip(kind.fieldnames, kind.fieldtypes, strict=True):
        zero = "" if ctype == "char" else [0] * lengths[field] or 0
        value = fields.get(field, zero)
        values.append(value.encode() if isinstance(value, str) else value)
    return kind(*values)


def fields_of(message: Any) -> dict[str, object]:
    """Return a message's fields, with None for the NaN that JSON lacks."""
    fields = {name: getattr(message, name) for name in message.get_fieldnames()}
    return {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in fields.items()}
