"""Where and how a command works."""

from dataclasses import dataclass
from pathlib import Path

from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.export import export
from wavebreak.model.loading.files import files_named
from wavebreak.results.folder import Intent, OutputFolder
from wavebreak.results.manifest import Manifest
from wavebreak.study.progress import Progress
from wavebreak.study.runner import Runner


@dataclass(frozen=True)
class Job:
    """None of it changes a result."""

    output: OutputFolder
    workers: int | None
    scheduler: str | None
    overwrite: bool
    report: bool
    progress: Progress

    def runner(self) -> Runner:
        return Runner(self.output.scratch, self.workers, self.scheduler, self.progress)

    def intent(self, definition: Definition, manifest: Manifest) -> Intent:
        tables = {Path(path).resolve() for path in files_named(definition.raw)}
        sources = [layer.source for layer in definition.origins.layers]
        model_files = {Path(source.name).resolve() for source in sources if source.lines}
        alone = model_files.pop() if len(model_files) == 1 else None
        exported = export(definition)
        return Intent(
            manifest,
            exported.files,
            frozenset(tables | model_files),
            alone,
            exported.has_functions,
            self.overwrite,
            self.report,
        )
