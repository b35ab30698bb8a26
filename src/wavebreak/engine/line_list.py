"""Who infected whom, if the model asks for it."""

import numpy as np
import pandas as pd

from wavebreak.engine.context import Context
from wavebreak.engine.state import NEVER, LineListDay, State
from wavebreak.engine.transmission import NO_SOURCE, Infections
from wavebreak.model.sections.spec import Spec
from wavebreak.selection.trait import Array

COLUMNS = ["infectee", "infector", "infector_day", "strain", "origin"]


def note_infections(context: Context, infections: Infections) -> None:
    if not context.spec.output.line_list or not len(infections.ids):
        return
    known = infections.source != NO_SOURCE
    source_day = np.full(len(known), NEVER, np.uint32)
    source_day[known] = context.state.infection_day.at(infections.source[known])
    columns = [infections.ids, infections.source, source_day, infections.strain, infections.origin]
    entry = LineListDay(context.day, np.stack(columns).astype(np.uint32), infections.origins)
    context.state.line_list.append(entry)


def note_detections(context: Context, ids: Array) -> None:
    state = context.state
    if context.spec.output.line_list and len(ids):
        earlier = state.sampled_infection.at(ids)
        infection = np.where(earlier == NEVER, state.infection_day.at(ids), earlier)
        state.detections.append(np.stack([ids, infection, np.full_like(ids, context.day)]))


def table(spec: Spec, state: State) -> pd.DataFrame:
    """The infections of a batch, by run and day. `run` is the position in the batch."""

    def joined(parts: list[Array], names: list[str]) -> pd.DataFrame:
        values = np.concatenate([np.empty((len(names), 0), np.int64), *parts], axis=1)
        return pd.DataFrame(dict(zip(names, values, strict=True)))

    def as_date(days: pd.Series) -> pd.Series:
        since = pd.to_timedelta(days.where(days != NEVER) - state.first_day, unit="D")
        return pd.Timestamp(spec.burn_in_start) + since

    days, stride = state.line_list, state.copies.stride
    cases = joined([one.infections for one in days], COLUMNS)
    lengths = [one.infections.shape[1] for one in days]
    cases["day"] = np.repeat(np.array([one.day for one in days], int), lengths)
    origins = [np.array(one.origins, object)[one.infections[-1]] for one in days]
    cases["network"] = np.concatenate([np.empty(0, object), *origins])
    found = joined(state.detections, ["infectee", "day", "on"]).drop_duplicates(["infectee", "day"])
    cases = cases.merge(found, how="left", on=["infectee", "day"])
    frame = pd.DataFrame(
        {
            "run": cases["infectee"] // stride,
            "infector": (cases["infector"] % stride)
            .astype("Int64")
            .mask(cases["infector"] == NO_SOURCE),
            "infectee": cases["infectee"] % stride,
            "date": as_date(cases["day"]),
            "infector_date": as_date(cases["infector_day"]),
            "network": pd.Categorical(cases["network"]),
            "strain": pd.Categorical.from_codes(cases["strain"], pd.Index(spec.strains)),
            "detected": as_date(cases["on"]),
        }
    )
    return frame.sort_values("run", kind="stable", ignore_index=True)
