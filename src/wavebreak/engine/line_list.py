"""Who infected whom, if the model asks for it."""

import numpy as np
import pandas as pd

from wavebreak.engine.context import Context
from wavebreak.engine.state import FIRST_DAY, NEVER, State
from wavebreak.engine.transmission import NO_SOURCE, Infections
from wavebreak.model.spec import Spec
from wavebreak.selection.trait import Array


def note_infections(context: Context, infections: Infections) -> None:
    if not context.spec.output.line_list or not len(infections.ids):
        return
    known = infections.source != NO_SOURCE
    source_day = np.full(len(known), NEVER, np.uint32)
    source_day[known] = context.state.at("infection", infections.source[known])
    columns = [infections.ids, infections.source, source_day, infections.strain, infections.origin]
    context.state.arrays[f"infections/{context.day}"] = np.stack(columns).astype(np.uint32)
    context.state.arrays[f"origins/{context.day}"] = np.array(infections.origins)


def note_detections(context: Context, ids: Array) -> None:
    if context.spec.output.line_list and len(ids):
        context.state.arrays[f"detections/{context.day}"] = np.stack(
            [ids, context.state.at("infection", ids)]
        )


def table(spec: Spec, state: State) -> pd.DataFrame:
    def gathered(kind: str, names: list[str]) -> pd.DataFrame:
        days = [day for day in range(state.day) if f"{kind}/{day}" in state.arrays]
        parts = [state.arrays[f"{kind}/{day}"] for day in days]
        values = np.concatenate([np.empty((len(names), 0), np.int64), *parts], axis=1)
        frame = pd.DataFrame(dict(zip(names, values, strict=True)))
        return frame.assign(on=np.repeat(np.array(days, int), [part.shape[1] for part in parts]))

    def as_date(days: pd.Series) -> pd.Series:
        return pd.Timestamp(spec.burn_in_start) + pd.to_timedelta(
            days.where(days != NEVER) - FIRST_DAY, unit="D"
        )

    cases = gathered("infections", ["infectee", "infector", "infector_day", "strain", "origin"])
    cases = cases.rename(columns={"on": "day"})
    networks = np.empty(len(cases), object)
    for day, rows in cases.groupby("day").indices.items():
        networks[rows] = state.arrays[f"origins/{day}"][cases["origin"].to_numpy()[rows]]
    found = gathered("detections", ["infectee", "day"]).drop_duplicates(["infectee", "day"])
    cases = cases.merge(found, how="left", on=["infectee", "day"])
    return pd.DataFrame(
        {
            "infector": cases["infector"].astype("Int64").mask(cases["infector"] == NO_SOURCE),
            "infectee": cases["infectee"],
            "date": as_date(cases["day"]),
            "infector_date": as_date(cases["infector_day"]),
            "network": pd.Categorical(networks),
            "strain": pd.Categorical.from_codes(cases["strain"], pd.Index(spec.strains)),
            "detected": as_date(cases["on"]),
        }
    )
