"""A model as it could have been written on a date: nothing later exists."""

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from wavebreak.errors import InputError
from wavebreak.model.binding.fingerprint import fingerprint
from wavebreak.model.expressions.formula import Cases, Formula, Ramp, Series, Steps
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.keys import Raw, assigned, removed, split_key, value_at
from wavebreak.model.sections.base import Period
from wavebreak.model.sections.spec import KeyPath, find
from wavebreak.notices import Notice, collected, say
from wavebreak.tables import SeriesSource, TableSource, read_series, read_table

NEVER = datetime.date(2200, 1, 1)
QUOTED_DATE = re.compile(r"(?<=['\"])\d{4}-\d\d-\d\d(?=['\"])")
NOT_OF_THE_BASELINE = ("scenarios", "experiments", "fit", "priors", "forecast")
CHANGES_NO_FORECAST = {
    *("title", "description", "labels", "prices", "currency", "runs", "study_people", "end"),
    *("scenarios", "experiments", "fit", "format_version"),
}


def as_of(definition: Definition, date: datetime.date) -> Definition:
    """Says what it leaves out. Calendars of holidays stay, as they are known ahead."""
    raw, later = _cut(definition, date, definition.spec.forecast.known_ahead, prune=False)
    if later:
        shown = ", ".join(later[:6]) + f" and {len(later) - 6} more" * (len(later) > 6)
        text = (
            f"What the model dates after the as-of date is left out: {shown}. To keep what had "
            "been announced, name it in `forecast.known_ahead`."
        )
        say(Notice(text, place="forecast"))
    return Definition(raw, definition.origins, notices=definition.notices)


def identity(definition: Definition, date: datetime.date, *, with_series: bool) -> str:
    """Equal for models that are the same up to the date, whatever their targets have observed.

    Without `with_series`, the values of tables and whatever is known ahead do not count either.
    """

    def plain(value: Any, reads: bool) -> Any:
        if isinstance(value, pd.DataFrame):
            return TableSource.model_validate(value).checksum()
        if isinstance(value, list | tuple):
            return [plain(one, reads) for one in value]
        if not isinstance(value, dict):
            return value
        rest = {str(key): one for key, one in value.items() if key not in ("file", "rows")}
        if len(rest) == len(value):
            return {key: plain(one, reads) for key, one in rest.items()}
        if "until" in value:
            return [rest, reads and _digest_of_series(value)]
        return [rest, TableSource(file=value.get("file"), rows=value.get("rows")).checksum()]

    with collected():
        rules = definition.spec.forecast
        raw = _cut(definition, date, rules.known_ahead if with_series else (), prune=True)[0]
        raw["forecast"] = rules.model_dump(exclude={"hub", "known_ahead"})
        parts = {key: one for key, one in raw.items() if key not in CHANGES_NO_FORECAST}
        parts = {key: plain(one, with_series and key != "targets") for key, one in parts.items()}
    return fingerprint({key: one for key, one in sorted(parts.items()) if one != {}})


def _digest_of_series(written: dict[str, Any]) -> str:
    try:
        return fingerprint(read_series(Series.model_validate(written)).to_numpy(float))
    except InputError:  # It has not begun. Any other fault is named when the model is bound.
        return ""


def _cut(
    definition: Definition, date: datetime.date, known_ahead: Sequence[str], prune: bool
) -> tuple[Raw, list[str]]:
    """Also the keys that lose a date. With `prune`, what has not begun is taken out whole."""
    spec, raw, later = definition.spec, dict(definition.raw), []
    known = [split_key(key) for key in known_ahead]
    for path in known:
        try:
            value_at(raw, path)
        except InputError as error:
            raise definition.origins.placed(("forecast", "known_ahead"), error) from None

    def parts(kind: type) -> Iterator[tuple[KeyPath, Any]]:
        for path, part in find(kind, spec):
            is_known = path[0] != "targets" and any(path[: len(one)] == one for one in known)
            if path[0] not in NOT_OF_THE_BASELINE and _has(raw, path) and not is_known:
                yield path, part

    for path, source in parts(SeriesSource):
        raw = assigned(raw, path, _until(value_at(raw, path), source, date))
    for path, formula in parts(Formula):
        written, lost = _formula(value_at(raw, path), formula.written, date)
        raw = assigned(raw, path, written)
        later += [".".join(path)] * lost
    for path, period in parts(Period):
        ends_later = period.end and period.end > date
        starts_later = period.start and period.start > date and path[0] != "targets"
        if ends_later:
            raw = removed(raw, (*path, "end"))
        if starts_later:
            raw = removed(raw, path) if prune else assigned(raw, (*path, "start"), NEVER)
        later += [".".join(path)] * bool(starts_later or (ends_later and path[0] != "targets"))
    return _without_later_members(definition, raw, date), list(dict.fromkeys(later))


def _has(raw: Raw, path: KeyPath) -> bool:
    try:
        value_at(raw, path)
    except InputError:
        return False
    return True


def _until(raw: Any, source: SeriesSource, date: datetime.date) -> dict[str, Any]:
    table = raw if isinstance(raw, dict) else {"rows": raw}
    return table | {"until": min(date, source.until or date)}


def _formula(raw: Any, written: Any, date: datetime.date) -> tuple[Any, bool]:
    """As it is written without its later dates, and whether it had any."""
    match written:
        case str():
            cut = QUOTED_DATE.sub(lambda one: str(NEVER) if one[0] > str(date) else one[0], written)
            return cut, cut != written
        case Series():
            return _until(raw, written, date), False
        case Steps(steps=values) | Ramp(ramp=values):
            # A first value also holds before its date, so it is no news.
            kept = [day for day in sorted(values) if day <= date or day == min(values)]
            cuts = {str(day): _formula(values[day], values[day], date) for day in kept}
            form = "steps" if isinstance(written, Steps) else "ramp"
            lost = len(kept) < len(values) or any(one[1] for one in cuts.values())
            return {form: {day: one[0] for day, one in cuts.items()}}, lost
        case Cases():
            inner = {("otherwise",): written.otherwise} if "otherwise" in raw else {}
            for number, case in enumerate(written.cases):
                inner |= {("cases", str(number), key): one for key, one in vars(case).items()}  # type: ignore[misc]
            lost = False
            for path, part in inner.items():
                cut, has_lost = _formula(value_at(raw, path), part, date)
                raw, lost = assigned(raw, path, cut), lost or has_lost
            return raw, lost
    return raw, False


def _without_later_members(definition: Definition, raw: Raw, date: datetime.date) -> Raw:
    """Members whose walks go beyond the date have been fitted to later data."""
    spec = definition.spec
    if not spec.members:
        return raw
    table = read_table(spec.members)
    steps = [table.heading(one).partition(".") for one in table.columns]
    if any(
        name in spec.priors and step[:4].isdigit() and step > str(date) for name, _, step in steps
    ):
        text = "Their walks go beyond the as-of date, so the priors are drawn in their place."
        say(Notice(text, place="members"))
        return {key: one for key, one in raw.items() if key != "members"}
    text = "If they were fitted to data from after the as-of date, the forecast has hindsight."
    say(Notice(text, place="members"))
    return raw
