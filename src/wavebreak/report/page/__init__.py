"""The report as one HTML file, and its findings as a fragment for notebooks."""

import functools
import importlib.resources
from collections.abc import Callable, Sequence

import jinja2

from wavebreak.report import cache, findings
from wavebreak.report.drawing.curves import OBSERVED
from wavebreak.report.drawing.spec import vega_lite
from wavebreak.report.parts import Chart, Section
from wavebreak.report.results_view import ResultsView
from wavebreak.results.files import safe_name

LEADING = ("outbreak", "scenarios", "frontier", "sweep", "recorded_cases", "infections")


def _text(name: str) -> str:
    return (importlib.resources.files(__package__) / name).read_text(encoding="utf-8")


@functools.cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters["safe_name"] = safe_name
    return environment.from_string(_text(name))


def _libraries() -> str:
    """Vega, Vega-Lite and Vega-Embed. Bundling them takes seconds."""
    import vl_convert

    from wavebreak.report.figures import RENDERER

    make: Callable[..., str] = vl_convert.javascript_bundle  # Its stub lacks the default.
    bundle = cache.cached(f"{RENDERER} bundle", lambda: make().encode())
    return bundle.decode().replace("</script", r"<\/script")


def _lead(sections: Sequence[Section], key: str) -> Chart | None:
    """The chart that stands beside the first finding."""
    own, course = ([one for one in sections if one.key == wanted] for wanted in (key, "epidemic"))
    charts = [chart for one in own + course for chart in one.charts]
    if key == "fit":  # What was observed says most about it.
        charts.sort(key=lambda chart: OBSERVED not in chart.drawing.legend)
    fitting = (
        one for one in charts if one.name.startswith(LEADING) or OBSERVED in one.drawing.legend
    )
    return next((chart for chart in fitting if len(chart.drawing.panels) < 2), None)


def page(view: ResultsView, sections: Sequence[Section]) -> str:
    found = findings.findings_of(view)
    return _template("report.html").render(
        manifest=view.manifest,
        title=findings.title(view),
        basis=findings.basis(view),
        caveat=findings.caveat(view),
        warnings=findings.warnings_of(view),
        findings=found,
        lead=_lead(sections, found[0].section),
        sections=sections,
        spec=functools.partial(vega_lite, live=True, titled=False),
        style=_text("report.css"),
        script=_text("report.js"),
        libraries=_libraries(),
    )


def fragment(view: ResultsView) -> str:
    return _template("notebook.html").render(
        title=findings.title(view),
        basis=findings.basis(view),
        caveat=findings.caveat(view),
        warnings=findings.warnings_of(view),
        findings=findings.findings_of(view),
    )
