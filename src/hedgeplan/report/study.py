"""A finished study, for a notebook or a script."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hedgeplan.errors import InputError, suggestion
from hedgeplan.report.charts import Figure
from hedgeplan.report.figures import sections_of
from hedgeplan.report.results import Results
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.stages import Stage

_NEEDED = ("strategies", "summary", "recommendation")


@dataclass(frozen=True, repr=False)
class Drawing:
    """A figure of the report. A notebook shows its first view, and `[view]` gives another."""

    figure: Figure
    view: str

    @property
    def views(self) -> list[str]:
        return list(self.figure.views)

    @property
    def svg(self) -> str:
        from hedgeplan.report.svg import drawn

        return drawn(self.figure, self.view)

    def __getitem__(self, view: str) -> "Drawing":
        return Drawing(self.figure, _known(view, self.views, "view"))

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f"<{self.figure.title}. {self.view}".strip(". ") + ">"


class FinishedStudy:
    """What `open_study` gives."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, current_files(folder)
        self._results = Results(folder, self.files)
        self.summary, self.recommended = self.table("summary"), self._results.recommended
        self.advice: list[str] = self._results.metadata("recommendation")["advice"]

    @property
    def plans(self) -> pd.DataFrame:
        """A row per variable, and a column per strategy."""
        return self._results.plans.copy()

    def simulation(self, strategy: str | None = None, distribution: str | None = None) -> pd.DataFrame:
        """A row per scenario, with its parameters. By default of the recommended plan, in the first distribution."""
        strategies, distributions = (list(self.summary[name].unique()) for name in ("strategy", "distribution"))
        strategy = _known(strategy or self.recommended or strategies[0], strategies, "strategy")
        distribution = _known(distribution or distributions[0], distributions, "distribution")
        table = self.table(f"simulation/{strategy}/{distribution}")
        inputs = self.table(f"scenarios/simulation/{distribution}").drop(columns="probability", errors="ignore")
        if not table.scenario.equals(inputs.scenario):
            raise InputError(f"{self.folder}: its last run did not finish. Run the study again.")
        # A parameter may have the name of a result, such as `emissions`.
        repeats = [name for name in inputs if name in table and table[name].equals(inputs[name])]
        return table.join(inputs.drop(columns=repeats).rename(columns={name: f"{name}_parameter" for name in table}))

    @cached_property
    def simulations(self) -> pd.DataFrame:
        """All of them, one below the other, with the columns `strategy` and `distribution`."""
        pairs = zip(self.summary.strategy, self.summary.distribution, strict=True)
        table = pd.concat({pair: self.simulation(*pair) for pair in pairs}, names=["strategy", "distribution"])
        return table.reset_index(["strategy", "distribution"], allow_duplicates=True).reset_index(drop=True)

    @cached_property
    def figures(self) -> dict[str, Drawing]:
        if "report/variables" not in self._results.paths:
            raise InputError(f"{self.folder}: its run did not get as far as the report. Run the study again.")
        figures = (figure for section in sections_of(self._results) for figure in section.figures)
        return {figure.name: Drawing(figure, next(iter(figure.views))) for figure in figures}

    def table(self, name: str) -> pd.DataFrame:
        """A result file, such as `variants` or `saa/gap`."""
        return self._results.table(_known(name, [k for k in self._results.paths if k != "report.html"], "table"))

    def __repr__(self) -> str:
        return f"<The study in {self.folder}, which recommends {self.recommended or 'no plan'}>"


def open_study(folder: str | Path) -> FinishedStudy:
    """The results of a finished study. `folder` is `results/<name>`, or the study's own folder."""
    folder = Path(folder).expanduser()
    places = [folder, *sorted(folder.glob("results/*/")), *sorted(folder.glob("*/"))]
    found = [place for place in places if all((place / f"{name}.parquet").is_file() for name in _NEEDED)]
    if not found:
        raise InputError(f"{folder}: there is no finished study here. Give its folder, or run it to its end.")
    if len(chosen := [place for place in found if place == folder or place.name == "default"][:1] or found) > 1:
        raise InputError(f"{folder}: it holds several studies. Give one of {', '.join(map(str, found))}.")
    return FinishedStudy(chosen[0].absolute())


def current_files(folder: Path) -> list[Path]:
    """Snakemake deletes nothing, so the folder may also hold the files of an earlier config."""
    table, facts = read_artifact(folder / "strategies.parquet"), read_metadata(folder / "strategies.parquet")
    strategies, config, left_out = table.strategy.tolist(), facts["config"], facts["left_out"]
    names = [*_NEEDED, "differences", "report/variables", "report/labels", *(f"plans/{s}" for s in strategies)]
    for name in config["simulation"]["distributions"]:
        names += [f"scenarios/simulation/{name}", *(f"simulation/{strategy}/{name}" for strategy in strategies)]
        if read_metadata(folder / "recommendation.parquet").get("unseen_years"):
            names += [f"unseen/{strategy}/{name}" for strategy in strategies]
    ranged = config["ranges"]["strategies"]
    names += [f"ranges/{s}" for s in strategies if ranged is None or s.casefold() in map(str.casefold, ranged)]
    stages: dict[str, Any] = {
        "report/flows report/week regions region_years": True,
        "selection/ranking selection/gains selection/metrics": Stage.SCREENING not in left_out,
        "flexibility/comparison": Stage.FLEXIBILITY not in left_out,
        "saa/gap": any(Stage.SAMPLING_GAP + name not in left_out for name in config["stochastic"]["distributions"]),
        "ties": any(entry.get("plan") or entry.get("fix") for entry in config["strategies"].values()),
        "commitments": config["ranges"].get("recommended"),
        "years": Stage.OTHER_YEARS not in left_out,
        "variants": config.get("variants"),
        "explanation": config.get("explain", {}).get("enabled"),
        "prices planning_prices": config.get("prices", {}).get("enabled"),
    }
    names += [name for tables, is_current in stages.items() if is_current for name in tables.split()]
    return list(filter(Path.is_file, [*(folder / f"{name}.parquet" for name in names), folder / "report.html"]))


def _known(name: str, known: list[str], what: str) -> str:
    if name not in known:
        raise InputError(f"The study has no {what} '{name}'. {suggestion(name, known)}")
    return name
