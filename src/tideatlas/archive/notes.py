"""What was done to a file on its way into the archive, and what its user should know."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """The corrections made to a file and the warnings on it, gathered as it is standardised."""

    corrections: set[str] = field(default_factory=set)
    warnings: set[str] = field(default_factory=set)

    def corrected(self, text: str) -> None:
        self.corrections.add(text)

    def warn(self, text: str) -> None:
        self.warnings.add(text)
