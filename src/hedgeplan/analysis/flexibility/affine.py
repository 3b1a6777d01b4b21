"""Which parameters enter the constraints affinely once the plan is fixed, and with what slopes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import summing_matrix
from hedgeplan.errors import InputError
from hedgeplan.problem.formulas import HOLD, Formulas
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Parameter

IN_NO_CONSTRAINT = "in no constraint"
ON_OPERATION = "multiplying a second-stage variable"
CURVED = "in a nonlinear term"
IN_A_PRODUCT = "multiplying another parameter"
"""Why a parameter is left out."""


@dataclass(frozen=True, eq=False)
class Dependence:
    """A row per feature, and a column per moving parameter. The others, and held terms, are nominal."""

    uses: Formulas
    curved: Formulas
    in_a_product: Formulas
    """These three are positive where they apply."""
    slopes: Formulas
    """Exact for a feature that is neither curved nor a product."""

    @classmethod
    def of(cls, problem: TwoStageProblem, moving: Sequence[Parameter]) -> "Dependence":
        position = {name: 1 + k for k, name in enumerate(problem.uncertainty.names)}
        values, count = problem.nominal_features, problem.features.count
        uses = slopes = summing_matrix(np.array([position[p.name] for p in moving], dtype=int), count)
        curved = in_a_product = sparse.csr_array(uses.shape)
        for operator, terms, left, right in problem.features.schedule:
            if operator == HOLD:
                continue
            in_left, in_right = (abs(left) @ uses).sign(), (abs(right) @ uses).sign()
            operands, in_either, placed = abs(left) + abs(right), in_left + in_right, summing_matrix(terms, count)
            uses = uses + placed @ in_either
            if operator != "multiply":  # A quotient is compiled as a product with a reciprocal.
                curved = curved + placed @ in_either
                continue
            on_both_sides = sparse.diags_array(in_left.sum(axis=1) * in_right.sum(axis=1))
            curved = curved + placed @ (operands @ curved + in_left.multiply(in_right)).sign()
            in_a_product = in_a_product + placed @ (operands @ in_a_product + on_both_sides @ in_either).sign()
            derivative = sparse.diags_array(right @ values) @ left + sparse.diags_array(left @ values) @ right
            slopes = slopes + placed @ derivative @ slopes
        return cls(uses, curved, in_a_product, slopes)


def choose(
    problem: TwoStageProblem, asked: Sequence[Parameter] | None, where: str = "flexibility.parameters"
) -> tuple[tuple[Parameter, ...], dict[str, list[str]]]:
    """Those that can move together, and the names of the others by reason. It holds for every plan.

    All that are `asked` for must be affine. By default as many move as are.
    """
    blocks = problem.recourse.blocks
    in_matrix, anywhere = (
        np.unique(sparse.vstack(formulas, format="csr").indices)
        for formulas in ([b.recourse.values for b in blocks], [b.constraint_formulas() for b in blocks])
    )
    kept, left_out = tuple(problem.uncertainty.parameters if asked is None else asked), {}
    # In this order, since a product is affine once one of its factors is left out.
    for reason in (IN_NO_CONSTRAINT, ON_OPERATION, CURVED, IN_A_PRODUCT):
        dependence = Dependence.of(problem, kept)
        applies = {
            IN_NO_CONSTRAINT: dependence.uses[anywhere].sum(axis=0) == 0,
            ON_OPERATION: dependence.uses[in_matrix].sum(axis=0) > 0,
            CURVED: dependence.curved[anywhere].sum(axis=0) > 0,
            IN_A_PRODUCT: dependence.in_a_product[anywhere].sum(axis=0) > 0,
        }[reason]
        if applies.any():
            left_out[reason] = [p.name for p, out in zip(kept, applies, strict=True) if out]
            kept = tuple(p for p, out in zip(kept, applies, strict=True) if not out)
    if asked is not None and left_out:
        raise InputError(
            *(
                f"{where}: flexibility needs parameters that enter a constraint affinely, "
                f"not {reason}. Leave out {', '.join(names)}."
                for reason, names in left_out.items()
            )
        )
    return kept, left_out
