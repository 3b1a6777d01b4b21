"""The radius of a Wasserstein ball, as users write it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Radius:
    """A number, or a share of the way from the smallest radius to the largest."""

    written: str
    amount: float
    is_share: bool

    @classmethod
    def parse(cls, entry: object) -> "Radius":
        """Raises ValueError, with a sentence for the user."""
        written = str(entry).replace(" ", "").lower()
        text = {"min": "0%", "max": "100%", "auto": "0%"}.get(written, written)
        is_share = text.endswith("%")
        try:
            amount = float(text.removesuffix("%")) / (100 if is_share else 1)
        except ValueError:
            amount = math.nan
        if not (math.isfinite(amount) and 0 <= amount <= (1 if is_share else math.inf)):
            raise ValueError(f"'{entry}' is no radius. Write a number from 0 up, min, max, auto, or a share like 25%")
        return cls(written, amount, is_share)

    @property
    def is_auto(self) -> bool:
        """Whether the method is to choose it."""
        return self.written == "auto"

    @property
    def label(self) -> str:
        """As it appears in the names of strategies and files."""
        return self.written.replace("%", "pct")

    def between(self, smallest: float, largest: float) -> float:
        return smallest + self.amount * (largest - smallest) if self.is_share else self.amount
