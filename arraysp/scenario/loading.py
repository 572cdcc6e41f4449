"""From TOML to a checked scenario and back, with errors that name the key."""

import copy
import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any, get_args

import tomli_w
from pydantic import ValidationError

from arraysp.checks import listing, one_of
from arraysp.errors import ArraySPError
from arraysp.io.files import PathLike, existing_file
from arraysp.io.text.decoding import read_text
from arraysp.scenario.own.method import OwnMethod, own_methods
from arraysp.scenario.problems import problems
from arraysp.scenario.schema import Scenario
from arraysp.scenario.task import TASK_NAMES, task_named

Functions = Mapping[str, Callable[..., Any]]

_TAKE_FUNCTIONS = ("spectrum", "beamforming")
_MAX_DEPTH, _MAX_DIGITS = 32, 100
_TOO_DEEP = f"Tables or lists are nested over {_MAX_DEPTH} deep: check the brackets and the dots."
_TOO_LONG = f"A whole number has over {_MAX_DIGITS} digits: check it, or write it like 1e6."
_TOML_HINTS = {
    "[“”‘’]": 'Use straight quotes ("), not typographic ones.',
    r'"[^"]*\\': "Write a path with / or in single quotes, since \\ is an escape in TOML.",
    r"=\s*-?\d+,\d": "Write a decimal point, not a comma.",
    r"=\s*-?\.\d|\d\.(\s|$)": "Write a digit on both sides of a decimal point.",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*(?!true|false)[A-Za-z]": "Put text in quotes.",
    "[−–]": "Use a plain minus sign (-).",
}


def load_scenario(
    path: PathLike, overrides: Mapping[str, Any] | None = None, functions: Functions | None = None
) -> Scenario:
    """Read and check a scenario file.

    Args:
        path: The TOML file. Paths in it are relative to its folder.
        overrides: Values for dotted keys, such as ``{"simulation.snapshots": 8}``. A number picks
            an entry of a list, counting from 0, and ``*`` picks all of them.
        functions: The user's own methods, by name.
    """
    text, folder = read_text(path), existing_file(path).parent
    try:
        return checked_scenario(_parsed(text), overrides, functions, folder)
    except tomllib.TOMLDecodeError as error:
        raise ArraySPError(f"{path} is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    except ArraySPError as error:
        raise ArraySPError(f"{path}: {error}") from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        if "\u00a0" not in text:
            raise
        return _parsed(text.replace("\u00a0", " "))  # As in text copied from a web page.
    except RecursionError:
        raise ArraySPError(_TOO_DEEP) from None
    except ValueError:  # Python's own limit on the digits that it converts.
        raise ArraySPError(_TOO_LONG) from None


def _toml_hint(text: str, error: Exception) -> str:
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    hints = [hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line)]
    return f" The line: {line.strip()[:100]}  {''.join(hints[:1])}".rstrip() if line else ""


def checked_scenario(
    table: Mapping[str, Any],
    overrides: Mapping[str, Any] | None,
    functions: Functions | None,
    folder: PathLike = ".",
) -> Scenario:
    """What `load_scenario` makes of a file's tables. Own functions join the default methods."""
    overrides, own = overrides or {}, {}
    if functions is not None and functions != {}:
        known = with_overrides(table, {k: v for k, v in overrides.items() if k == "task"})
        if known.get("task", "spectrum") not in _TAKE_FUNCTIONS:
            raise ArraySPError(
                f"methods= is for the tasks {listing(_TAKE_FUNCTIONS)}, not {known['task']!r}."
            )
        (section,) = get_args(_schema(known).model_fields["methods"].annotation)
        own = own_methods(functions, section.functions)
        table = {"methods": _default_methods(known) + [{"kind": kind} for kind in own], **table}
    return parse_scenario(with_overrides(table, overrides), folder, own)


def parse_scenario(
    table: Mapping[str, Any], folder: PathLike = ".", own: Mapping[str, OwnMethod] | None = None
) -> Scenario:
    """Check the tables of a scenario whose paths are relative to `folder`."""
    context = {"folder": folder, "own_methods": own or {}}
    try:
        return _schema(table).model_validate(dict(table), context=context)
    except ValidationError as error:
        raise ArraySPError("\n  ".join(problems(error, table))) from None


def _schema(table: Mapping[str, Any]) -> type[Scenario]:
    return task_named(one_of("task", table.get("task", "spectrum"), TASK_NAMES)).schema


def scenario_table(scenario: Scenario) -> dict[str, Any]:
    """The scenario as plain tables, with its defaults filled in and its paths absolute."""
    return scenario.model_dump(exclude_none=True)


def scenario_text(scenario: Scenario) -> str:
    """The scenario as TOML that loads again from any folder."""
    return tomli_w.dumps(scenario_table(scenario))


def parse_override(assignment: str) -> tuple[str, Any]:
    """The key and the value of ``key=value``. A value that is not TOML is text."""
    key, equals, value = assignment.partition("=")
    if not equals or not key.strip():
        raise ArraySPError(f"{assignment!r} must be key=value, such as simulation.snapshots=8.")
    try:
        return key.strip(), _parsed(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def with_overrides(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `table` with the value of each dotted key replaced."""
    _refuse_extremes(table)
    changed = copy.deepcopy(dict(table))
    for key, value in overrides.items():
        parts = re.sub(r"\[(\d+|\*)\]", r".\1", key).split(".")
        _refuse_extremes(value, len(parts))
        if parts[0] == "methods" and "methods" not in changed:
            changed["methods"] = _default_methods(changed)
        _assign(changed, parts, value, key)
    return changed


def _default_methods(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    field = _schema(table).model_fields.get("methods")
    methods = (field and field.get_default(call_default_factory=True)) or []
    return [method.model_dump(exclude_defaults=True) for method in methods]


def _refuse_extremes(value: Any, depth: int = 0) -> None:
    """Refuse what Python itself could not copy, print or turn into a float."""
    if depth > _MAX_DEPTH:
        raise ArraySPError(_TOO_DEEP)
    if isinstance(value, int) and abs(value) >= 10**_MAX_DIGITS:
        raise ArraySPError(_TOO_LONG)
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            _refuse_extremes(item, depth + 1)


def _assign(node: Any, parts: list[str], value: Any, key: str) -> None:
    part, *rest = parts
    slots: list[Any] = [part]
    if isinstance(node, list):
        slots = [i for i in range(len(node)) if part in ("*", str(i))]
        if not slots:
            raise ArraySPError(
                f"{key}: {part!r} picks none of this list's {len(node)} entries. "
                "Give a number, counting from 0, or * for all."
            )
    elif not isinstance(node, dict):
        raise ArraySPError(f"{key}: {part!r} cannot be set inside the plain value {node!r}.")
    elif rest and ".".join(parts) in node:  # A swept key has dots of its own.
        slots, rest = [".".join(parts)], []
    elif rest:
        node.setdefault(part, {})
    for slot in slots:
        if rest:
            _assign(node[slot], rest, value, key)
        else:
            node[slot] = copy.deepcopy(value)
