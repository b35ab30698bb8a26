"""Titles for the keys of a model, and the units of its outcomes."""

import functools
import re
from collections.abc import Iterable
from dataclasses import replace

from wavebreak.model.outcomes import BUILT_IN, Outcome, strain_share
from wavebreak.report import settings
from wavebreak.report.formats import capitalised, in_sentence, listed, money
from wavebreak.report.scale import Scale, Unit
from wavebreak.results.manifest import Manifest
from wavebreak.study.experiments import describe

# XML cannot hold these, and a terminal would obey them.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def printable(text: str) -> str:
    return UNPRINTABLE.sub(" ", text)


class Labels:
    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.currency = printable(manifest.currency)
        self.scale = Scale.of(manifest)

    def __call__(self, key: str) -> str:
        if key in self.manifest.labels:
            return printable(self.manifest.labels[key])
        if " + " in key:  # Scenarios that an experiment has joined.
            return " + ".join(map(self, key.split(" + ")))
        if " = " in key:  # The settings of levers.
            return printable(capitalised(listed([*map(self._setting, settings.parts_of(key))])))
        if band := re.fullmatch(r"(\d+)-(\d+)", key):
            return "–".join(band.groups())
        return printable(capitalised(key.replace("_", " ").strip() or key))

    def money(self, value: float, *, finer: int = 0) -> str:
        return money(value, self.currency, finer=finer)

    @functools.cached_property
    def _shares(self) -> set[str]:
        return settings.levers_of_shares(self.manifest)

    def _setting(self, setting: str) -> str:
        if setting in self.manifest.labels:
            return in_sentence(self.manifest.labels[setting])
        return settings.in_words(setting, self, self._shares) if " = " in setting else setting

    def setting(self, lever: str, value: object) -> str:
        return self(describe({lever: value}))

    def parameter(self, name: str) -> str:
        """A parameter, a key of the model, or one of a family such as `contacts.north`."""
        if name in self.manifest.labels:
            return self(name)
        first, *others = name.removeprefix("parameters.").split(".")
        titles = [self._after_comma(one) for one in others]
        return printable(", ".join([self(first), *titles]))

    def _after_comma(self, key: str) -> str:
        """The model's own titles may be proper names, and keep their capitals."""
        if key in self.manifest.labels:
            return self(key)
        return key if key[:1].isdigit() else in_sentence(self(key))

    def distinct(self, keys: Iterable[str]) -> dict[str, str]:
        """Two series with one title would be drawn as one."""
        titles = {key: self(key) for key in keys}
        taken = ["Observed", "Capacity", *titles.values()]
        return {
            key: title if taken.count(title) == 1 else f"{title} ({printable(key)})"
            for key, title in titles.items()
        }

    def declared(self, key: str) -> Outcome:
        """A model's own outcome may have the name of a built-in one that the model lacks."""
        kind = self.manifest.outcomes.get(key)
        if key in BUILT_IN and kind in (None, BUILT_IN[key].kind):
            return BUILT_IN[key]
        if kind == "ratio":
            strain = key.removeprefix("share_")
            return replace(strain_share(strain), title=f"Share of {in_sentence(self(strain))}")
        return Outcome(key, kind or "stock")

    def outcome(self, key: str) -> str:
        return self(key) if key in self.manifest.labels else self.declared(key).title or self(key)

    def counted(self, key: str) -> str:
        """What an outcome's sum over days counts, for the middle of a sentence."""
        title = in_sentence(self.outcome(key))
        if self.manifest.outcomes.get(key) != "stock" or "days" in title:
            return title
        return f"person-days {title}" if title.startswith("in ") else f"person-days ({title})"

    def unit(self, outcome: str, scale: Scale | None = None) -> Unit:
        declared = self.declared(outcome)
        match declared.unit:
            case "share_of_people":
                return Unit("Share of people", True, 1e-5)
            case "share_of_infections":
                return Unit("Share of infections", True)
            case "people_per_infection":
                return Unit("People infected by each infection")
        return (scale or self.scale).of_people(is_flow=declared.kind == "flow")
