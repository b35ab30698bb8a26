"""Prints docs/keys.md, from the descriptions in the model file's schema."""

import json
import re
from collections.abc import Iterator
from typing import Any

import wavebreak

DOCUMENTED_ELSEWHERE = {
    "TableSource": "[table](tables.md)",
    "SeriesSource": "[series](tables.md#series)",
    "PopulationSpec": "see [Population](population.md)",
    "Steps": "[schedule or condition](model-file.md#schedules)",
}
INTRODUCTION = """# Keys of the model file

Every key, with its default. [The model file](model-file.md) explains how they fit together.
`python scripts/key_reference.py` writes this page from the schema.
"""


def mentioned(part: Any) -> list[str]:
    return list(dict.fromkeys(re.findall(r'"#/\$defs/(\w+)"', json.dumps(part))))


def sections(definitions: dict[str, Any], title: str, part: Any, seen: set[str]) -> Iterator[str]:
    rows, inner = [], []
    for key, field in part["properties"].items():
        names = mentioned(field)
        if "Steps" in names:  # The other forms of a schedule are explained with it.
            names = names[: names.index("Steps") + 1]
        links = [DOCUMENTED_ELSEWHERE[name] for name in names if name in DOCUMENTED_ELSEWHERE]
        is_named = "additionalProperties" in field or "patternProperties" in field
        path = f"{title}.{key}".lstrip(".") + (".NAME" if is_named else "")
        inner += [(path, name) for name in names if name not in DOCUMENTED_ELSEWHERE]
        default = field.get("default")
        shown = "" if default in (None, "", [], {}) else f"`{json.dumps(default)}`"
        meaning = " ".join(field.get("description", "").split())
        rows.append(
            f"| `{key}` | {shown} | {meaning} {', '.join(f'({one})' for one in links)}".rstrip()
            + " |"
        )
    yield "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows])
    for path, name in inner:
        if name not in seen:
            seen.add(name)
            summary = " ".join(definitions[name].get("description", "").split())
            yield f"## `{path}`" + (f"\n\n{summary}" if summary else "")
            yield from sections(definitions, path, definitions[name], seen)


def page() -> str:
    schema = wavebreak.Model.schema()
    return (
        "\n\n".join([INTRODUCTION.rstrip(), *sections(schema["$defs"], "", schema, set())]) + "\n"
    )


if __name__ == "__main__":
    print(page(), end="")
