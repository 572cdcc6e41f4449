"""The base of every table in a scenario file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

STRICT = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Section(BaseModel):
    """Unknown keys are refused, ``true`` is not 1, and numbers are finite.

    A validator reports a broken rule by raising `ArraySPError`. The loader adds the key.
    """

    model_config = STRICT


def _beside_scenario(path: str, info: ValidationInfo) -> str:
    folder = Path((info.context or {}).get("folder", "."))
    found = folder / Path(path).expanduser()
    as_typed_on_windows = folder / path.replace("\\", "/")
    if not found.exists() and as_typed_on_windows.exists():
        found = as_typed_on_windows
    return str(found.absolute())


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


FilePath = Annotated[str, Field(min_length=1), AfterValidator(_beside_scenario)]
"""A path relative to the scenario file. Once loaded, it is absolute."""
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1)]
Index = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
