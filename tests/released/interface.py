"""Lists what programs and model files can rely on. At a release, store what this prints."""

import inspect
import json
import tomllib
from importlib.resources import files

import typer

import wavebreak
from wavebreak.cli.commands import app


def signatures():
    """By public function, method or property: each argument's name, kind and default."""
    found = {}
    for name in wavebreak.__all__:
        public = getattr(wavebreak, name)
        members = {name: public}
        if inspect.isclass(public):
            own = [one for one in vars(public) if not one.startswith("_")]
            members |= {f"{name}.{one}": getattr(public, one) for one in own}
        for label, member in members.items():
            found[label] = []
            if callable(member) and member is not wavebreak.WavebreakError:
                for one in inspect.signature(member).parameters.values():
                    default = "" if one.default is one.empty else f" = {one.default!r}"
                    star = "*" if one.kind is one.KEYWORD_ONLY else ""
                    found[label].append(f"{star}{one.name}{default}")
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [flag for one in command.params for flag in (*one.opts, *one.secondary_opts)]
        for name, command in commands.items()
    }


def keys():
    """By section of the model file."""
    schema = wavebreak.Model.schema()
    sections = {"": schema, **schema["$defs"]}
    return {name: list(one["properties"]) for name, one in sections.items() if "properties" in one}


def dotted_keys(table, within=""):
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from dotted_keys(value, f"{within}{key}.")
        else:
            yield within + key


def bundled_keys():
    folders = sorted(files("wavebreak").joinpath("models").glob("*/model.toml"))
    return {one.parent.name: list(dotted_keys(tomllib.loads(one.read_text()))) for one in folders}


if __name__ == "__main__":
    parts = (signatures, flags, keys, bundled_keys)
    print(json.dumps({part.__name__: part() for part in parts}, indent=0))
