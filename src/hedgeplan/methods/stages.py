"""From the setting `stages` to a problem in stages, on which any method for scenarios then works as it is."""

import fnmatch
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError, suggestion
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.signposts import Designs, PlanningSample, Signposts
from hedgeplan.methods.stage_settings import AUTO, EACH, FEWEST_SAMPLED, StageConfig, check_knowledge, names_for
from hedgeplan.problem.staged import StagedProblem, staged
from hedgeplan.problem.tree import Groups, Split, Stage, Thresholds, check_size, in_symbols, learning
from hedgeplan.problem.two_stage import BUILD_YEARS, LINKING_PERIODS, PERIODS, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.parameters import Parameter


@dataclass(frozen=True)
class _Entry:
    """A stage of the config, with the variables that it decides."""

    key: str
    settings: StageConfig
    variables: tuple[str, ...]
    is_for_each_period: bool

    def comes_before(self, parameter: Parameter) -> bool:
        return isinstance(self.settings.period, int) and self.settings.period < (parameter.period or 0)


def in_stages(
    inputs: Inputs,
    stages: Sequence[StageConfig],
    options: SolveOptions,
    fewest: int | None,
    *,
    is_sampled: bool,
    designs: Designs | None = None,
    key: str = "stages",
    is_fold: bool = False,
) -> Inputs:
    """`fewest` scenarios must fall into each branch, or one in a fold, which only tests a tree that had enough.

    `designs` are a study's, and `key` names the setting in errors.
    """
    problem, built, findings = inputs.problem, list[Stage](), list[str]()
    if not (entries := entries_of(problem, stages, key)):
        return inputs
    sample = PlanningSample(problem.uncertainty, inputs.tables, fewest or (FEWEST_SAMPLED if is_sampled else 1))
    signposts = Signposts(problem, sample, options, inputs.fresh, designs)
    for position, entry in enumerate(entries):
        known, settings, finding = built[-1].known if built else (), entry.settings, ""
        if isinstance(settings.knowing, dict):
            known, finding = _as_given(entry, sample, known)
        elif settings.knowing == AUTO:
            waiting = [name for later in entries[position:] for name in later.variables]
            stage = Stage(entry.variables, known)
            known, finding = signposts.worth_knowing(built, stage, waiting, _knowable(entry, sample, known))
        elif settings.period:
            known, finding = signposts.halves(Stage(entry.variables, known), _knowable(entry, sample, known))
        findings += [f"For stage {position + 1}, {finding}"] if finding else []
        built.append(stage := Stage(entry.variables, known))
        check_size(len(stage), sum(len(each) * len(each.variables) for each in built), entry.key)
        _check_counts(stage, replace(sample, fewest=1) if is_fold else sample, entry.key, is_sampled=is_sampled)
    if (rows := problem.settings.get(LINKING_PERIODS)) and len(built[-1]) > 1:
        findings.append(
            f"Operation knows its whole future, and periods are linked by {listed(rows, 3)}. So the plan is operated "
            "with more foresight than it is built with, in its test too."
        )
    return on_tree(replace(inputs, findings=findings), staged(problem, built, sample.probabilities(built[-1])))


def on_tree(inputs: Inputs, like: StagedProblem) -> Inputs:
    """With the stages of that problem."""
    tree = like.tree
    problem = staged(inputs.problem, tree.stages, tree.probabilities)
    unfixed = inputs.unfixed and staged(inputs.unfixed, tree.stages, tree.probabilities)
    return replace(inputs, problem=problem, unfixed=unfixed, near=[x[like.originals] for x in inputs.near])


def entries_of(problem: TwoStageProblem, stages: Sequence[StageConfig], key: str = "stages") -> list[_Entry]:
    """Raises every fault that shows without scenarios."""
    faults, entries, owner = Faults(), list[_Entry](), dict[str, str]()
    for position, settings in enumerate(stages):
        place = f"{key}.{position}"
        with faults.collecting():
            for one in _for_each_period(problem, settings, place):
                entries.append(_Entry(place, one, _variables(problem, one, place), settings.period == EACH))
    for entry in entries:
        if twice := [name for name in entry.variables if name in owner]:
            faults.add(entry.key, f"{listed(twice, 3)} is decided in {owner[twice[0]]} too. Keep it in one stage.")
        owner |= dict.fromkeys(entry.variables, entry.key)
    if (years := [entry.settings.period for entry in entries if entry.settings.period]) != sorted(years):
        faults.add(key, "a stage knows all that those before it know, so list the periods in their order.")
    with faults.collecting():
        check_knowledge(problem.uncertainty, stages, key)
    faults.raise_any()
    return entries


def _for_each_period(problem: TwoStageProblem, settings: StageConfig, place: str) -> list[StageConfig]:
    if settings.period is not None and not problem.settings.get(PERIODS):
        raise InputError(f"{place}.period: the model is no PyPSA network with investment periods. Use decide.")
    if settings.period != EACH:
        return [settings]
    years = sorted({year for year in problem.settings[BUILD_YEARS].values() if year > problem.settings[PERIODS][0]})
    if not years:
        log.warning("%s.period: no extendable asset has a build_year after the first period, so none waits.", place)
    return [settings.model_copy(update={"period": year}) for year in years]


def _variables(problem: TwoStageProblem, settings: StageConfig, place: str) -> tuple[str, ...]:
    """With both `decide` and `period`, those of the period that match."""
    names, faults = problem.first_stage.names, Faults()
    if settings.period is not None:
        years = problem.settings[BUILD_YEARS]
        if not (names := tuple(name for name in names if years.get(name) == settings.period)):
            known = listed([str(year) for year in sorted(set(years.values()))], 12) or "none"
            raise InputError(f"{place}.period: no extendable asset has the build_year {settings.period}. Use {known}.")
    chosen = set() if settings.decide else set(names)
    for pattern in settings.decide:
        # Brackets are part of a name, and letter case counts only if something matches as it is written.
        regex = fnmatch.translate(pattern.replace("[", "[[]"))
        matches = [*filter(re.compile(regex).match, names)] or [*filter(re.compile(regex, re.IGNORECASE).match, names)]
        if not matches:
            within = f" of {settings.period}" if settings.period else ""
            message = f"'{pattern}' matches no first-stage variable{within}. Only * and ? are wildcards."
            faults.add(f"{place}.decide", f"{message} {suggestion(pattern, names)}")
        chosen.update(matches)
    faults.raise_any()
    return tuple(name for name in names if name in chosen)


def _as_given(entry: _Entry, sample: PlanningSample, known: Sequence[Split]) -> tuple[tuple[Split, ...], str]:
    """All that the stage then knows, and the end of a sentence. One `knowing` for each period waits for its turn."""
    splits = list(_given_splits(entry, sample))
    of_later_periods = {p.name for p in sample.uncertainty.parameters if entry.comes_before(p)}
    if not (early := [split.name for split in splits if split.name in of_later_periods]):
        return learning(known, splits), ""
    if entry.is_for_each_period:
        in_time = (split for split in splits if split.name not in early)
        return learning(known, in_time), f"what belongs to a later period is not known yet: {listed(early)}."
    return learning(known, splits), (
        f"the plan knows {listed(early)} in {entry.settings.period}, ahead of the period in uncertainty.csv. "
        "If that cannot be known so early, adapting looks better than it is."
    )


def _given_splits(entry: _Entry, sample: PlanningSample) -> Iterator[Split]:
    uncertainty, place = sample.uncertainty, f"{entry.key}.knowing"
    by_name = {parameter.name: parameter for parameter in uncertainty.parameters}
    for written, parts in entry.settings.knowing.items():
        for name in names_for(uncertainty, written, place):
            parameter = by_name.get(name)
            if parameter and parameter not in uncertainty.in_plans:
                raise InputError(f"{place}: {name} never varies, since uncertainty.first_stage is nominal. Sample it.")
            if parameter is None or parameter.choices:
                yield _groups(name, parameter.choices if parameter else sample.labels(), parts, place)
            elif isinstance(parts, int):
                if len(split := sample.ranges(name, parts)) < parts:
                    raise InputError(f"{place}: {name} has only {len(split)} values in the scenarios. Ask for fewer.")
                yield split
            elif all(isinstance(part, int | float) for part in parts):
                yield Thresholds(name, tuple(sorted(set(map(float, parts)))))
            else:
                raise InputError(f"{place}: {name} is a number, so its list holds thresholds. Give numbers.")


def _groups(name: str, members: Sequence[str], parts: Any, place: str) -> Groups:
    """A name alone is a group of one, and all that are not named are one more."""
    if isinstance(parts, int):
        if parts not in (1, len(members)):
            raise InputError(
                f"{place}: {name} has no order to cut into ranges. Give groups, as in [[a, b], [c]], "
                f"or {len(members)} to tell all apart."
            )
        parts = members if parts > 1 else ()
    faults, groups = Faults(), []
    for part in parts:
        written = part if isinstance(part, list | tuple) else [part]
        groups.append(tuple(faults.known_name(str(member), members, name, place) or "" for member in written))
    faults.raise_any()
    if len(named := {member for group in groups for member in group}) < sum(map(len, groups)):
        raise InputError(f"{place}: the groups of {name} overlap. Put each name in one.")
    return Groups(name, tuple(filter(None, [*groups, tuple(member for member in members if member not in named)])))


def _knowable(entry: _Entry, sample: PlanningSample, known: Sequence[Split]) -> list[Parameter]:
    """Never one of a later period. Without `auto`, only those of periods, and not those that are known already."""
    uncertainty, settings = sample.uncertainty, entry.settings
    parameters = uncertainty.select(settings.among, f"{entry.key}.among") if settings.among else uncertainty.numeric
    parameters = tuple(p for p in parameters if not entry.comes_before(p))
    if settings.knowing == AUTO and not (settings.among or settings.period) and any(p.period for p in parameters):
        raise InputError(
            f"{entry.key}: auto could pick a parameter of a later period, which nobody knows yet. Give this stage "
            "its period, or list the parameters that can be known in among."
        )
    if settings.knowing != AUTO:
        if not any(p.period for p in uncertainty.numeric):
            raise InputError(
                f"{entry.key}: no parameter has a period in uncertainty.csv, so nothing is learned by "
                f"{settings.period}. Give some a period, or give this stage knowing."
            )
        parameters = tuple(p for p in parameters if p.period and p.name not in (split.name for split in known))
    return [p for p in parameters if not p.choices and len(sample.ranges(p.name, 2)) > 1]


def _check_counts(stage: Stage, sample: PlanningSample, place: str, *, is_sampled: bool) -> None:
    counts = sample.counts(stage)
    if (count := int(counts.min())) >= sample.fewest:
        return
    others = int((counts < sample.fewest).sum()) - 1
    raise InputError(
        f"{place}: the branch {in_symbols(stage.conditions[int(counts.argmin())])} has {count or 'none'} of the "
        f"{counts.sum():,} scenarios, and needs {sample.fewest}"
        + (f"; {others} more of the {len(stage)} branches have too few. " if others else ". ")
        + f"{'Draw' if is_sampled else 'Give'} more scenarios, move the thresholds, or know less"
        + (", or lower min_branch_scenarios." if count else ".")
    )
