"""The settings of levers, in words."""

import re
from collections.abc import Callable

from wavebreak.model.sections.experiments import Lever
from wavebreak.report import formats
from wavebreak.results.manifest import Manifest

NO_SHARE = re.compile(r"day|r0|per_100k|dispersion|mean|median|sd$")


def levers_of_shares(manifest: Manifest) -> set[str]:
    """Those that move through fractions between 0 and 1, which read best as percentages."""
    is_share: dict[str, bool] = {}
    for experiment in manifest.model.get("experiments", {}).values():
        for name, written in experiment.get("levers", {}).items():
            lever = Lever.model_validate(written)
            values = lever.settings
            is_share[name] = (
                is_share.get(name, True)
                and all(type(one) in (int, float) and 0 <= one <= 1 for one in values)
                and any(0 < one < 1 for one in values)
                and not any(NO_SHARE.search(key) for key in (name, *lever.key))
            )
    return {name for name, one in is_share.items() if one}


def parts_of(mix: str) -> list[str]:
    """Each is "lever = value"."""
    return re.split(r", (?=[^,=]+ = )", mix)


def in_words(setting: str, title: Callable[[str], str], shares: set[str]) -> str:
    lever, _, value = setting.partition(" = ")
    name = formats.in_sentence(title(lever))
    if value in ("True", "False"):
        return f"{'with' if value == 'True' else 'without'} {name}"
    try:
        amount = float(value)
    except ValueError:
        return f"{name}: {value.replace('_', ' ')}"
    return f"{name} at {f'{100 * amount:g}%' if lever in shares else value}"
