"""Fills a pathogen's template with a country's figures, and with what a table of counts says."""

import datetime
import functools
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

from wavebreak.model.loading.export import read_bytes
from wavebreak.model.loading.files import MODEL_FILE
from wavebreak.notices import Notice, say
from wavebreak.templates.countries import FILES, Country
from wavebreak.templates.days_off import DaysOff, days_off
from wavebreak.templates.opening import BURN_IN_DAYS, Signal, find_opening
from wavebreak.templates.surveillance import read_surveillance

TOPICS = {
    "mean_size": "the mean size of households",
    "sizes": "households by size",
    "kinds": "extended households",
    "work": "the labour force",
    "school": "schools",
}


@functools.cache
def pathogens() -> dict[str, Any]:
    return tomllib.loads((FILES / "pathogens.toml").read_text(encoding="utf-8"))


def find_pathogen(asked: str) -> str | None:
    for name, settings in pathogens().items():
        if asked.lower() in (name, *settings["other_names"]):
            return name
    return None


def model_files(
    pathogen: str, country: Country, data: Path | None, options: Mapping[str, Any]
) -> dict[str, bytes]:
    """The model file, and a copy of the table of counts. Says what is not the country's own."""
    settings, files = pathogens()[pathogen], {}
    people = min(settings["people"], country.people)
    fields: dict[str, Any] = {"people": people, "represents": None, "data": None}
    if data is None:
        start = settings["southern_start" if country.figures["southern"] else "start"]
        fields |= {"start": start, "end": start + datetime.timedelta(settings["days"] - 1)}
        fields["represents"] = people if settings["local"] else None
    else:
        name = _safe_name(data.name)
        files[name] = read_bytes(str(data))
        fields |= _from_data(settings, country, people, data, name, options)
    calendar = days_off(country.iso2, fields["start"], fields["end"])
    _say_defaults(country, calendar)
    template = _environment().get_template(f"{pathogen}.toml.jinja")
    text = template.render(country=country, calendar=calendar, **country.figures, **fields)
    return {MODEL_FILE: text.encode(), **files}


def _from_data(
    settings: dict[str, Any],
    country: Country,
    people: int,
    data: Path,
    name: str,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    reported = read_surveillance(data, options)
    signals = {key: Signal(**one) for key, one in settings["signals"].items()}
    # A local outbreak starts with its first case, however few there are.
    fit_people = min(settings["fit_people"], people)
    scale = 0.001 if settings["local"] else country.people / fit_people
    opening = find_opening(reported, signals, scale, data.name)
    infections = opening.count / signals[opening.series].per_infection
    represents = None
    if settings["local"]:
        represents = min(
            people * max(round(infections / settings["most_first"]), 1), country.people
        )
    end = max(one.daily.index[-1] for one in reported.values()).date()
    lead, targets = signals[opening.series].lag_days, {}
    for key, one in reported.items():
        # Until then, much of what is counted comes from infections before the burn-in.
        first = opening.start + datetime.timedelta(3 * max(signals[key].lag_days - lead, 0) // 2)
        targets[key] = {"data": {"file": name} | one.options, "start": first, "period": one.period}
    return {
        "data": name,
        "fit_people": fit_people,
        "start": opening.start,
        "end": end,
        "opening": opening,
        "burn_in_days": BURN_IN_DAYS,
        "infections": infections,
        "per_infection": {key: one.per_infection for key, one in signals.items()},
        "represents": represents,
        "targets": targets,
    }


def _say_defaults(country: Country, calendar: DaysOff) -> None:
    for topic, region in country.borrowed.items():
        text = f"There are no figures on {TOPICS[topic]} for {country.name}"
        say(Notice(f"{text}, so the mean of {region} is used."))
    if not calendar.has_public_holidays:
        say(Notice(f"The public holidays of {country.name} are not known for this period."))
    if calendar.school_calendar:
        say(Notice(f"The school vacations of '{calendar.school_calendar}' stand for all regions."))
    else:
        text = f"There is no school calendar for {country.name}, so schools have no vacations."
        say(Notice(f"{text} The model file shows how to give them, at parameters.vacation."))


def _safe_name(name: str) -> str:
    name = re.sub(r"[^\w.-]", "_", name).lstrip(".")[-100:]
    return f"data-{name}" if name.casefold() in ("", MODEL_FILE) else name


def _toml(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, Mapping):
        keys = (tomli_w.dumps({key: 0}).removesuffix(" = 0\n") for key in value)
        pairs = (f"{key} = {_toml(one)}" for key, one in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FILES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "toml": _toml,
        "share": lambda percent: f"{round(percent / 100, 4):g}",
        "whole": lambda number: f"{round(number):_}",
        "rough": lambda number: f"{float(f'{number:.3g}'):_.12g}",
        "plus_days": lambda date, days: date + datetime.timedelta(days),
    }
    return environment
