"""What every namelist group is made of. A key's default, unit, bounds and help stand in one `option`."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Group(BaseModel):
    """One &group of a namelist. A key whose default is None is optional; a tuple takes a list of values."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def option(default: Any, help: str, unit: str = "", *, path: bool = False, **bounds: Any) -> Any:
    """Declare a key. A `path` is a file, relative to the namelist; bounds are pydantic's gt, ge, lt, le."""
    return Field(default, description=help, json_schema_extra={"unit": unit, "path": path}, **bounds)


def changed_keys(group: Group) -> list[str]:
    """Those whose values are not their defaults."""
    return [key for key, field in type(group).model_fields.items() if getattr(group, key) != field.default]
