"""What `hedgeplan run` may know of the workflow that Snakemake runs in its process."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

_STAGES = {
    "sampling": "Scenarios",
    "stochastic": "Stochastic plans",
    "dro": "DRO plans",
    "baselines": "Baseline plans",
    "strategies": "Strategies",
    "unseen_years": "Tests on unseen years",
    "summary": "Comparison",
    "ties": "Your own plans",
    "networks": "Weather years",
    "places": "Dispatch and prices",
}
"""A stage is a rule file. Those that are not here have its name."""


class Run:
    """The Snakefile describes it. Under plain Snakemake, nobody follows it."""

    _followed: ClassVar["Run | None"] = None

    def __init__(self) -> None:
        self.workflow: Any = None
        self.folder = Path()
        self.logs: list[str] = []
        self._files: list[str] = []

    @classmethod
    @contextmanager
    def followed(cls) -> Iterator["Run"]:
        cls._followed = cls()
        try:
            yield cls._followed
        finally:
            cls._followed = None

    @classmethod
    def of(cls, workflow: Any, folder: str, files: Iterable[str]) -> "Run":
        """`files` are those that a whole run ends with."""
        run = cls._followed or cls()
        run.workflow, run.folder, run._files = workflow, Path(folder), list(map(str, files))
        return run

    @property
    def is_followed(self) -> bool:
        return self is self._followed

    def stages(self) -> dict[str, str]:
        """By the name of a rule, in the order of the Snakefile, which is that in which they are reported."""
        stems = {rule.name: Path(str(rule.snakefile)).stem for rule in self.workflow.rules if rule.output}
        return {name: _STAGES.get(stem, stem.replace("_", " ").capitalize()) for name, stem in stems.items()}

    def jobs_left(self) -> Counter[str]:
        """By rule. A checkpoint can add more."""
        return Counter(job.rule.name for job in self.workflow.dag.needrun_jobs())

    def results(self) -> list[Path]:
        """Those that the run was asked for, whether it made them or found them up to date."""
        asked = {str(file) for job in self.workflow.dag.jobs for file in job.output}
        return [Path(file) for file in self._files if file in asked]
