"""One first stage from all files, and a block for the rest of each."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from hedgeplan.abridgement import listed
from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.reader import NamedProgram
from hedgeplan.models.lp_folder.patterns import summary
from hedgeplan.models.mps.stages import as_block, first_stage, paying_for_plan, with_rows
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.progress import log
from hedgeplan.tables.faults import FewFaults


def split(
    files: Mapping[Path, NamedProgram], names: Sequence[str], probabilities: Floats
) -> tuple[FirstStage, list[Block]]:
    """The first stage has the mean costs, the widest bounds and the common rows. Each block makes up its difference."""
    _check(files, names)
    programs, width = [_starting_with(program, names) for program in files.values()], len(names)
    costs = np.array([program.cost[:width] for program in programs])
    mean = costs[0] + probabilities @ (costs - costs[0])
    alone = [_rows_alone(program, width) for program in programs]
    common = set.intersection(*(set(rows.values()) for rows in alone))
    shared = [np.array([row for row, content in rows.items() if content in common], dtype=int) for rows in alone]
    one = programs[0]
    first = replace(
        first_stage(as_block(replace(one, cost=mean, constant=0.0)), one.is_integer, np.arange(width), shared[0]),
        lower=np.min([program.lower[:width] for program in programs], axis=0),
        upper=np.max([program.upper[:width] for program in programs], axis=0),
    )
    return first, [_block(program, rows, first, mean) for program, rows in zip(programs, shared, strict=True)]


def _check(files: Mapping[Path, NamedProgram], names: Sequence[str]) -> None:
    faults, chosen = FewFaults(), set(names)
    integers = {path: {file.columns[j] for j in np.flatnonzero(file.is_integer)} for path, file in files.items()}
    whole = chosen & set().union(*integers.values())
    for path, program in files.items():
        counts = Counter(program.columns)
        if missing := [f"'{name}'" for name in names if not counts[name]]:
            faults.add(
                path,
                f"it lacks the first-stage column {listed(missing, 3)}, which another file has. Export every scenario "
                "with the same candidates, if only with a limit of 0, or exclude it with --not-first-stage.",
            )
        if twice := [name for name in names if counts[name] > 1]:
            faults.add(path, f"two columns are called '{twice[0]}'. Make their labels differ by a letter or a digit.")
        if later := sorted(integers[path] - chosen):
            faults.add(
                path,
                f"'{later[0]}' is an integer outside the first stage, and hedgeplan needs a continuous second stage. "
                f"Such integers are: {summary(later)}. Add them with --first-stage if they are decided now. "
                "Otherwise make them continuous before the export: in Pyomo or oemof, set their `domain` to Reals "
                "within the same bounds; in Calliope, turn off integer_dispatch and force_async_flow.",
            )
        if relaxed := sorted(whole & counts.keys() - integers[path]):
            faults.add(path, f"'{relaxed[0]}' is continuous here, and integer in another file. Export all alike.")
    maximised = [path for path, program in files.items() if program.is_maximised]
    if 0 < len(maximised) < len(files):
        faults.add(maximised[0], "its objective is maximised, and another file's is minimised. Export all alike.")
    faults.raise_any()
    if maximised:
        log.warning("%s: the objective is maximised, so all costs are its negative.", maximised[0].parent)


def _starting_with(program: NamedProgram, names: Sequence[str]) -> NamedProgram:
    position = {name: j for j, name in enumerate(program.columns)}
    first = np.array([position[name] for name in names])
    order = np.r_[first, np.setdiff1d(np.arange(len(program.columns)), first)]
    return replace(
        program,
        columns=tuple(program.columns[j] for j in order),
        matrix=program.matrix[:, order].sorted_indices(),
        **{array: getattr(program, array)[order] for array in ("cost", "lower", "upper", "is_integer")},
    )


def _rows_alone(program: NamedProgram, width: int) -> dict[int, tuple[float, ...]]:
    """The numbers of each row that holds the first stage and nothing else. Its name may be a position."""
    matrix, rows = program.matrix, {}
    is_alone = program.is_binding & (np.diff(matrix[:, width:].indptr) == 0) & (np.diff(matrix.indptr) > 0)
    for row in np.flatnonzero(is_alone).tolist():
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        rows[row] = (program.row_lower[row], program.row_upper[row], *matrix.indices[span], *matrix.data[span])
    return rows


def _block(program: NamedProgram, shared_rows: Ints, first: FirstStage, mean_cost: Floats) -> Block:
    """Narrower bounds than the first stage's become rows."""
    width, total = len(first.names), len(program.columns)
    narrower = np.flatnonzero((program.lower[:width] > first.lower) | (program.upper[:width] < first.upper))
    names, bounded = [f"bounds of {first.names[j]}" for j in narrower], sparse.eye_array(total, format="csr")[narrower]
    program = with_rows(program, names, bounded, program.lower[narrower], program.upper[narrower])
    is_idle = (np.diff(program.matrix.indptr) == 0) & (program.row_lower <= 0) & (program.row_upper >= 0)
    is_idle[shared_rows] = True
    extra = np.where(np.isclose(program.cost[:width], mean_cost, 1e-13, 0), 0.0, program.cost[:width] - mean_cost)
    in_plan = np.r_[np.arange(width), np.full(total - width, -1)]
    program = replace(program, cost=np.r_[extra, program.cost[width:]])
    return paying_for_plan(program, in_plan, program.is_binding & ~is_idle)
