"""Times the calls that a day makes. They are read from `engine/day.py`, so that the profile
follows the engine and only these few calls pay for being timed."""

import ast
import inspect
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from probes import on_wavebreak
from probes.stopwatch import measure
from wavebreak.engine import advance, day

seconds: defaultdict[str, float] = defaultdict(float)


@contextmanager
def timed(step: str) -> Iterator[None]:
    start = time.process_time()
    yield
    seconds[step] += time.process_time() - start


def time_each_step() -> None:
    tree = ast.parse(inspect.getsource(day))
    functions = {one.name: one for one in tree.body if isinstance(one, ast.FunctionDef)}
    for function in functions.values():
        for place, statement in enumerate(function.body):
            call = getattr(statement, "value", None)
            if isinstance(call, ast.Call) and (step := ast.unparse(call.func)) not in functions:
                timer = ast.parse(f"timed('`{step}`')", mode="eval").body
                function.body[place] = ast.With([ast.withitem(timer)], [statement])
    names: dict[str, Any] = {"timed": timed}
    exec(compile(ast.fix_missing_locations(tree), day.__file__, "exec"), names)
    advance.simulate_day = names["simulate_day"]


def run(one: on_wavebreak.Run) -> on_wavebreak.Run:
    seconds.clear()
    start = time.process_time()
    on_wavebreak.run(one)
    seconds["burn-in and the rest"] = time.process_time() - start - sum(seconds.values())
    return one


def describe(one: on_wavebreak.Run) -> dict[str, Any]:
    return on_wavebreak.describe(one) | {f"step {name}": spent for name, spent in seconds.items()}


if __name__ == "__main__":
    time_each_step()
    measure(on_wavebreak.set_up, run, describe)
