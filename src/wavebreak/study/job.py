"""Where and how a command works."""

from dataclasses import dataclass, field
from pathlib import Path

from wavebreak.results import folder as folders
from wavebreak.study.progress import Progress
from wavebreak.study.runner import Runner


@dataclass(frozen=True)
class Job:
    """Where and how to work. None of it changes a result."""

    folder: Path
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    progress: Progress = field(default_factory=Progress)

    def runner(self) -> Runner:
        return Runner(
            self.folder / folders.SHARED_POPULATION, self.workers, self.scheduler, self.progress
        )
