"""One section of the printed results."""

from dataclasses import dataclass, field


@dataclass
class Section:
    title: str
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    disagreements: list[str] = field(default_factory=list)

    def verdict(self, disagreements: list[str]) -> str:
        """Record a comparison of answers, and give its cell for the table."""
        self.disagreements += disagreements
        return "NO" if disagreements else "yes"

    def __str__(self) -> str:
        rule = ["---"] + ["--:"] * (len(self.header) - 1)
        table = "\n".join(f"| {' | '.join(row)} |" for row in [self.header, rule, *self.rows])
        return "\n\n".join([f"### {self.title}", table, *self.notes])
