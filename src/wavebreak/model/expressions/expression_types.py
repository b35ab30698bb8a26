"""What is known about an expression before anyone is simulated."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.expressions import vocabulary
from wavebreak.model.expressions.formula import Role
from wavebreak.model.expressions.nodes import COMPARISONS, LOGIC

Kind = Literal["truth", "number", "text"]
FLAGS = ("personal", "changing", "meetings")


@dataclass(frozen=True)
class ExpressionType:
    kind: Kind
    personal: bool = False
    changing: bool = False
    meetings: bool = False
    levels: NDArray[Any] | None = None  # All values that it can take, where they are known.
    is_date: bool = False
    nodes: int = 1
    depth: int = 1

    @classmethod
    def of_levels(cls, levels: NDArray[Any] | None) -> "ExpressionType":
        kinds: dict[str, Kind] = {"b": "truth", "U": "text", "O": "text", "T": "text"}
        kind = "number" if levels is None else kinds.get(levels.dtype.kind, "number")
        return cls(kind, personal=True, levels=levels)

    @classmethod
    def of_constant(cls, value: object) -> "ExpressionType":
        kind: Kind = "text" if isinstance(value, str) else "number"
        return cls("truth" if isinstance(value, bool) else kind, levels=np.array([value]))


def joined(kind: Kind, *parts: ExpressionType, **more: bool) -> ExpressionType:
    nodes = 1 + sum(part.nodes for part in parts)
    if nodes > limits.EXPANDED_EXPRESSION_NODES:
        raise InputError(
            f"with its parameters written out, this has over "
            f"{limits.EXPANDED_EXPRESSION_NODES:,} parts",
            "Make it simpler, or move long schedules into a table.",
        )
    depth = 1 + max(part.depth for part in parts)
    if depth > limits.EXPANDED_EXPRESSION_DEPTH:
        raise InputError(
            "with its parameters written out, this is nested more than "
            f"{limits.EXPANDED_EXPRESSION_DEPTH} deep",
            "Let fewer parameters build on each other.",
        )
    personal, changing, meetings = (more.get(flag, False) for flag in FLAGS)
    for part in parts:
        personal, changing = personal or part.personal, changing or part.changing
        meetings = meetings or part.meetings
    return ExpressionType(kind, personal, changing, meetings, nodes=nodes, depth=depth)


def no_text(*parts: ExpressionType) -> None:
    if any(part.kind == "text" for part in parts):
        raise InputError(
            "a text stands where a number or a condition is needed",
            "Compare it, as in occupation == 'pupil'.",
        )


def of_alternatives(
    alternatives: list[ExpressionType], *others: ExpressionType, changing: bool = False
) -> ExpressionType:
    no_text(*alternatives, *others)
    kind: Kind = "truth" if all(one.kind == "truth" for one in alternatives) else "number"
    return joined(kind, *alternatives, *others, changing=changing)


def of_operation(symbol: str, operands: list[ExpressionType]) -> ExpressionType:
    if symbol in COMPARISONS and any(operand.kind == "text" for operand in operands):
        _check_text_comparison(symbol, *operands)
    else:
        no_text(*operands)
    return joined("truth" if symbol in COMPARISONS + LOGIC else "number", *operands)


def _check_text_comparison(symbol: str, left: ExpressionType, right: ExpressionType) -> None:
    if left.kind != right.kind:
        raise InputError(
            "a text is compared with a number", "Put texts and dates in quotes, and numbers not."
        )
    if symbol not in ("==", "!=") and not (left.is_date or right.is_date):
        raise InputError("texts have no order", "Use ==, != or in.")
    for name, constant in ((left, right), (right, left)):
        if constant.levels is None or constant.personal or constant.changing:
            continue
        text = str(constant.levels[0])
        if name.is_date and not _is_date(text):
            raise InputError(f"'{text}' is no date", "Write it like '2021-04-06'.")
        if name.levels is not None and text not in name.levels:
            raise InputError(
                f"the value '{text}' never occurs", suggest(text, map(str, name.levels))
            )


def _is_date(text: str) -> bool:
    try:
        return datetime.date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


def check_role(typed: ExpressionType, role: Role) -> None:
    no_text(typed)
    if typed.personal and not role.personal:
        raise InputError(
            "this value must be the same for everyone", "Let it read no trait, health or network."
        )
    if typed.changing and not role.changing:
        raise InputError(
            "this is settled before the first day, but reads the date or health",
            f"Let it read fixed traits alone. {role.instead}".strip(),
        )
    if typed.meetings and not role.meetings:
        raise InputError(
            "this decides who is present, so it cannot read who is present", "Use member()."
        )


def built_in(strains: list[str], vaccines: list[str]) -> dict[str, ExpressionType]:
    health = {name: ExpressionType("truth") for name in vocabulary.HEALTH_FLAGS}
    health |= {name: ExpressionType("number") for name in vocabulary.HEALTH_NUMBERS}
    health["strain"] = ExpressionType.of_levels(np.array(strains))
    health["vaccine"] = ExpressionType.of_levels(np.array([vocabulary.NO_VACCINE, *vaccines]))
    calendar = {name: ExpressionType("number") for name in vocabulary.CALENDAR}
    calendar["date"] = ExpressionType("text", is_date=True)
    calendar["weekday"] = ExpressionType("text", levels=np.array(vocabulary.WEEKDAYS))
    calendar["weekend"] = ExpressionType("truth")
    return {name: replace(one, personal=True, changing=True) for name, one in health.items()} | {
        name: replace(one, changing=True) for name, one in calendar.items()
    }
