"""That the baselines solve the same problems, and that a wrong answer cannot pass for a fast one."""

import numpy as np
import pytest
from random_problems import RandomProblem, random_ball

from benchmarks import against, pages
from benchmarks.baselines import algorithm_one
from benchmarks.comparisons import HEADINGS, Disagreement, faster, same_costs, same_optimum
from benchmarks.timing import Timing


@pytest.mark.parametrize("seed", range(4))
def test_algorithm_one_reaches_the_optimum_of_the_extensive_form(seed):
    random = RandomProblem(seed, integers=seed % 2 == 1)
    ball = random_ball(random, 0.3)
    *_, last = algorithm_one.bounds(random.problem(), random.scenarios, ball, 1e-7, least_recourse=-1e4)
    assert last == pytest.approx([random.optimum(ball=ball)] * 2, rel=1e-6)


def test_different_answers_stop_the_benchmark():
    assert same_optimum((99.0, 100.0), (50.0, np.inf)) == "100.0; its bounds: 50.0 or more"
    with pytest.raises(Disagreement):
        same_optimum((99.0, 100.0), (100.1, np.inf))
    with pytest.raises(Disagreement):
        same_costs(Timing(1, np.array([1.0, 2.0, 3.0])), Timing(1, np.array([1.0, 2.001])), 1e-4)


def test_a_baseline_that_was_stopped_gives_a_least_ratio():
    line = faster("A plan", 2.0, "a peer", Timing(300.0, None, finished=False), 10, "the same")
    assert dict(zip(HEADINGS, line, strict=True))["Ratio"] == "over 15.0"


def test_revisions_are_compared_on_our_sides_alone():
    sides = against.own_sides()
    assert {name for name, _ in sides} == set(against.BENCHMARKS) - {"cores", "pieces", "decade"}
    assert {("growth", "few designs"), ("optimistic", "ours, 30")} <= set(sides)
    assert not {side for _, side in sides} & {"peer", "loop", "extensive", "lshaped", "paper", "extensive, 30"}
    assert against.line("dro", "ours", 3.0, 2.0) == ["dro:ours", "3 s", "2 s", "1.50"]
    assert against.line("dro", "ours", 3.0, None) == ["dro:ours", "3 s", "no result", ""]


def test_only_the_marked_part_of_a_page_is_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- a -->\nold\n<!-- end -->\nbetween\n<!-- b -->\nkept\n<!-- end -->\n")
    pages.fill(page, "a", r"new \1")
    assert page.read_text() == "before\n<!-- a -->\nnew \\1\n<!-- end -->\nbetween\n<!-- b -->\nkept\n<!-- end -->\n"
