"""One first stage from all files, and a block for what each has of its own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from hedgeplan.abridging import listed
from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.reading import NamedProgram
from hedgeplan.models.lp_folder.choosing import summary
from hedgeplan.models.mps.splitting import distinct
from hedgeplan.problem.blocks import Block, Entries
from hedgeplan.problem.formulas import constants
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.progress import log
from hedgeplan.tables.faults import FewFaults

_OWN_COST = "own_first_stage_cost"


def split(
    files: Mapping[Path, NamedProgram], names: Sequence[str], probabilities: Floats
) -> tuple[FirstStage, list[Block]]:
    """The first stage has the mean costs, the widest bounds and the common rows. Each block makes up its difference."""
    _check(files, names)
    programs, width = [_minimising(_starting_with(program, names)) for program in files.values()], len(names)
    costs = np.array([program.cost[:width] for program in programs])
    mean = costs[0] + probabilities @ (costs - costs[0])
    alone = [_rows_alone(program, width) for program in programs]
    common = set.intersection(*(set(own.values()) for own in alone))
    one, rows = programs[0], np.array([row for row, content in alone[0].items() if content in common], dtype=int)
    first = FirstStage(
        names=distinct(names),
        cost=constants(mean),
        constant=constants(np.zeros(1)),
        committed_cost=constants(np.zeros(1)),
        lower=np.min([program.lower[:width] for program in programs], axis=0),
        upper=np.max([program.upper[:width] for program in programs], axis=0),
        unit_size=one.is_integer[:width].astype(float),
        rows=tuple(one.rows[row] for row in rows),
        matrix=one.matrix[rows][:, :width],
        row_lower=one.row_lower[rows],
        row_upper=one.row_upper[rows],
    )
    blocks = []
    for program, own in zip(programs, alone, strict=True):
        is_idle = (np.diff(program.matrix.indptr) == 0) & (program.row_lower <= 0) & (program.row_upper >= 0)
        is_idle[[row for row, content in own.items() if content in common]] = True
        blocks.append(_block(program, np.flatnonzero(~is_idle), first, mean))
    return first, blocks


def _check(files: Mapping[Path, NamedProgram], names: Sequence[str]) -> None:
    faults, chosen = FewFaults(), set(names)
    integers = {path: {own.columns[j] for j in np.flatnonzero(own.is_integer)} for path, own in files.items()}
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


def _minimising(program: NamedProgram) -> NamedProgram:
    return replace(program, cost=-program.cost, constant=-program.constant) if program.is_maximised else program


def _rows_alone(program: NamedProgram, width: int) -> dict[int, tuple[float, ...]]:
    """The numbers of each row that holds the first stage and nothing else. Its name may be a position."""
    matrix, rows = program.matrix, {}
    for row in np.flatnonzero((np.diff(matrix[:, width:].indptr) == 0) & (np.diff(matrix.indptr) > 0)).tolist():
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        rows[row] = (program.row_lower[row], program.row_upper[row], *matrix.indices[own], *matrix.data[own])
    return rows


def _block(program: NamedProgram, rows: Ints, first: FirstStage, mean_cost: Floats) -> Block:
    """Narrower bounds become rows. A block has no costs on the plan, so a new column is held equal to its own."""
    width, total = len(first.names), len(program.columns)
    lower, upper = program.lower[:width], program.upper[:width]
    narrower = np.flatnonzero((lower > first.lower) | (upper < first.upper))
    extra = np.where(np.isclose(program.cost[:width], mean_cost, 1e-13, 0), 0.0, program.cost[:width] - mean_cost)
    added = int(extra.any())
    matrix = sparse.vstack([program.matrix[rows], sparse.eye_array(total, format="csr")[narrower]], format="csr")
    matrix.resize(matrix.shape[0], total + added)
    if added:
        matrix = sparse.vstack([matrix, sparse.csr_array([np.r_[extra, np.zeros(total - width), -1.0]])], format="csr")

    def entries(part: sparse.csr_array) -> Entries:
        own = part.tocoo()
        return Entries.sorted(own.row.astype(np.int32), own.col.astype(np.int32), constants(own.data))

    bounds = (f"bounds of {first.names[j]}" for j in narrower)
    return Block(
        columns=(*program.columns[width:], *[_OWN_COST] * added),
        rows=(*(program.rows[row] for row in rows), *bounds, *[_OWN_COST] * added),
        cost=constants(np.r_[program.cost[width:], [1.0] * added]),
        constant=constants(np.array([program.constant])),
        lower=constants(np.r_[program.lower[width:], [-np.inf] * added]),
        upper=constants(np.r_[program.upper[width:], [np.inf] * added]),
        row_lower=constants(np.r_[program.row_lower[rows], lower[narrower], [0.0] * added]),
        row_upper=constants(np.r_[program.row_upper[rows], upper[narrower], [0.0] * added]),
        technology=entries(matrix[:, :width]),
        recourse=entries(matrix[:, width:]),
        shortage_columns=np.zeros(total - width + added, dtype=bool),
        planning_rows=np.zeros(matrix.shape[0], dtype=bool),
    )
