"""Validates a model's keys, and words what is wrong for its author."""

import re

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from wavebreak.errors import suggest
from wavebreak.model.loading.keys import Raw, keys_allowed_at
from wavebreak.model.loading.origin import Origins
from wavebreak.model.sections.spec import FORMAT_VERSION, KeyPath, Spec

# What pydantic puts into a location to say which form of a value it tried.
NOT_KEYS = ("<", "[", "function-", "tuple[", "list[", "dict[", "constrained-")


def validate(raw: Raw, origins: Origins) -> Spec:
    try:
        return Spec.model_validate(raw)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one, and the misspelling is the better hint.
        fault = min(
            failure.errors(),
            key=lambda one: (one["loc"] != ("format_version",), one["type"] != "extra_forbidden"),
        )
    path = tuple(str(key) for key in fault["loc"] if not str(key).startswith(NOT_KEYS))
    path = path[:-1] if path[-1:] in (("str",), ("int",), ("float",), ("bool",)) else path
    cause, mend = _explain(fault, path)
    if fault["type"] == "value_error" and isinstance(fault["input"], dict):
        mend += _on_inherited_keys(f"{cause} {mend}", path, list(fault["input"]), origins)
    raise origins.error(path, cause, mend.strip())


def _on_inherited_keys(message: str, path: KeyPath, keys: list[str], origins: Origins) -> str:
    """A key that clashes with a change is not in the user's file, and cannot be deleted there."""
    words, latest = set(re.findall(r"\w+", message)), origins.source_of(path)
    inherited = [key for key in keys if key in words and origins.source_of((*path, key)) != latest]
    if not path or not inherited:
        return ""
    listed = ", ".join(f'"{".".join((*path, key))}"' for key in inherited)
    return f" To take out what is inherited, add this to the change: remove = [{listed}]"


def _explain(fault: ErrorDetails, path: KeyPath) -> tuple[str, str]:
    if path == ("format_version",) and isinstance(fault["input"], int):
        is_newer = fault["input"] > FORMAT_VERSION
        return (
            f"this release reads format {FORMAT_VERSION}, and the file has {fault['input']!r}",
            "Install a newer Wavebreak." if is_newer else f"Write {FORMAT_VERSION}.",
        )
    match fault["type"]:
        case "extra_forbidden":
            return f"unknown key '{path[-1]}'", suggest(path[-1], keys_allowed_at(path[:-1]))
        case "missing":
            return f"the key '{path[-1]}' is missing", "Add it."
        case "value_error":
            cause, _, mend = fault["msg"].removeprefix("Value error, ").partition(". ")
            return cause, mend
        case "recursion_loop":
            return "the value is nested too deeply", "Give its parts names under [parameters]."
        case "model_type" | "dict_type":
            return f"{fault['input']!r:.60} is not a table", _table_hint(path)
    return f"{fault['input']!r:.60} is not allowed here", fault["msg"].replace("Input", "It") + "."


def _table_hint(path: KeyPath) -> str:
    if "file" in keys_allowed_at(path):
        return 'Write { file = "name.csv" }.'
    return "Write its keys in braces, or under a [heading]."
