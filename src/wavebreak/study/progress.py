"""How a long job tells of its progress. This one tells nobody."""


class Progress:
    def begin(self, what: str, total: float | None = None) -> None:
        """A new step of the job, with its amount of work if that is known."""

    def advance(self, amount: float = 1) -> None:
        """Some of the current step's work is done."""

    def say(self, text: str) -> None:
        """Something that the user should know."""
