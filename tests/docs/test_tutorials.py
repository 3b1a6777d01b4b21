"""Each tutorial runs from top to bottom, and the figures in its text are those that its commands give."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, json_of

import hedgeplan

BLOCK = re.compile(r'```(\w*)(?: title="(.*?)")?\n(.*?)```', re.DOTALL)
NUMBER = r"\b\d+(?:[,.]\d+)*"


class Tutorial:
    def __init__(self, page, run_the_study=lambda: None):
        """Writes its files, and runs its `hedgeplan` commands and its Python. Other tests run the workflow."""
        text, self.names, self.answers = page.read_text("utf-8"), {}, {}
        for language, file, code in BLOCK.findall(text):
            if file:
                Path(file).parent.mkdir(parents=True, exist_ok=True)
                Path(file).write_text(code, "utf-8")
                if language == "yaml":
                    hedgeplan.load_config(file)
            elif language == "python":
                exec(code, self.names)
            elif language == "sh":
                for line in re.findall(r"^hedgeplan (?!run|init decades)(.*)", code.replace("\\\n", " "), re.MULTILINE):
                    self.answers[line] = json_of(*shlex.split(line, comments=True))
                if "hedgeplan run" in code:
                    run_the_study()
        self.inputs = set(re.findall(NUMBER, " ".join(code for _, _, code in BLOCK.findall(text))))
        self.unchecked = " ".join(re.sub(r"`.*?`", "", BLOCK.sub("", text)).split())

    def answer(self, pattern):
        (answer,) = (answer for line, answer in self.answers.items() if re.search(pattern, line))
        return answer

    def figures(self, phrase):
        """The numbers that the text has at each `#` of the phrase."""
        found = re.search(f"({NUMBER})".join(map(re.escape, phrase.split("#"))), self.unchecked)
        assert found, phrase
        self.unchecked = self.unchecked.replace(found[0], "", 1)
        return [float(figure.replace(",", "")) for figure in found.groups()]

    def says(self, phrase, *values):
        """Its figures are the values, rounded to whole numbers."""
        assert self.figures(phrase) == pytest.approx(values, abs=0.5), phrase

    def brackets(self, phrase, value):
        """For a figure that the solver's gap leaves open. One number is an upper limit."""
        *low, high = self.figures(phrase)
        assert max(low, default=0) <= value <= high, phrase


def mean(simulation, *columns):
    return sum(np.dot(simulation["probability"], simulation[column]) for column in columns)


def first_study(page):
    page.brackets("short in #% to #% of them", 100 * mean(page.answer("^simulate.*nominal"), "short"))
    page.brackets("short in less than #%", 100 * mean(page.answer("^simulate.*hedged"), "short"))
    plans, ranges = page.answer("^flexibility")["plans"], page.answer("^ranges")
    assert plans["nominal"]["index"] == pytest.approx(0, abs=1e-3)
    assert plans["hedged"]["index"] > 0.5
    page.says("cost at most #% more", 100 * ranges["epsilon"] / ranges["optimum"])
    least, most = ranges["ranges"]["capacity.PV"]
    assert least < most / 2


def own_case(page):
    nominal, hedged = page.answer("^simulate.*nominal"), page.answer("^simulate.*hedged")
    page.brackets("short in #% to #% of the scenarios", 100 * mean(nominal, "short"))
    page.brackets("short in less than #%", 100 * mean(hedged, "short"))
    assert mean(hedged, "investment_cost") > mean(nominal, "investment_cost")
    assert page.answer("^solve.*nominal")["plan"]["capacity.TIDAL"] > 0


def own_model(page):
    nominal, hedged = (page.answer(f"^solve.*{name}")["plan"] for name in ("nominal", "hedged"))
    boiler = "capacity[boiler]"
    page.says("builds # MW of heat pumps and # MW of boilers", nominal["capacity[heat_pump]"], nominal[boiler])
    page.brackets("adds # to # MW of boilers", hedged[boiler] - nominal[boiler])
    assert page.answer("^simulate.*nominal")["short"] == [False, True, True]


def own_uncertainty(page):
    before, after = (page.answer(f"^solve.*{name}")["objective"] for name in ("before", "mine"))
    page.says("rises from # to # MEUR", before, after)
    page.says("the gas crisis then weighs #%", 100 * page.answer("wasserstein")["weights"]["gas crisis"])


def smps(page):
    at_mean, hedged = (page.answer(f"^solve.*{name}")["plan"] for name in ("mean", "hedged"))
    page.says("builds # MW of wind alone", at_mean["WIND"])
    assert at_mean["GAS"] == pytest.approx(0)
    page.says("builds # MW of wind and # MW of gas", hedged["WIND"], hedged["GAS"])
    tests = [page.answer(f"^simulate.*{name}.csv$") for name in ("mean", "hedged")]
    assert [len(test["scenario"]) for test in tests] == [9, 9]
    totals = [mean(test, "investment_cost", "operation_cost") for test in tests]
    page.says("come to # for the first plan and # for the second", *totals)


def lp_files(page):
    best, careful = page.answer("^solve.*plan.csv"), page.answer("min-max")["plan"]
    page.says("cost is #, with # MW of gas and # MW of wind", best["objective"], *best["plan"].values())
    page.says("builds # MW of gas and no wind", careful["capacity(gas)"])
    assert careful["capacity(wind)"] == pytest.approx(0)


def xpansion(page):
    best, ranges = page.answer("^solve.*plan.csv"), page.answer("^ranges")
    plan, (gas, wind) = best["plan"], (ranges["ranges"][name] for name in ("gas", "wind"))
    page.says("cost is #, with # MW of gas and # MW of wind", best["objective"], plan["gas"], plan["wind"])
    page.says("costs # in the first year and # in the second", *page.answer("^simulate")["operation_cost"])
    page.says("builds only # MW of wind", page.answer("min-max")["plan"]["wind"])
    page.says("gas stays at # MW, and wind can be anywhere from # to # MW", gas[0], *wind)
    assert gas[1] == pytest.approx(gas[0])
    (unit,) = page.figures("units of # MW")
    assert plan["gas"] / unit == pytest.approx(round(plan["gas"] / unit))


def pypsa(page):
    alone, hedged, tested = page.answer("^solve.*one-year"), page.answer("^solve.*plan.nc"), page.answer("^simulate")
    diesel = "Generator.p_nom[diesel]"
    page.says("It costs # million a year", alone["objective"] / 1e6)
    assert (alone["plan"][diesel], tested["short"]) == (0, [False, True, True, True])
    page.says("it costs # million on average", mean(tested, "investment_cost", "operation_cost", "penalty_cost") / 1e6)
    page.says("costs # million on average, and has # MW", hedged["objective"] / 1e6, hedged["plan"][diesel])


def stages(page):
    low, high, *_ = (branch["plan"] for branch in page.answer("^solve")["branches"])
    page.brackets("less than # MW of diesel", low["Generator.p_nom[diesel 2040]"])
    page.brackets("adds # to # MW of diesel", high["Generator.p_nom[diesel 2040]"])
    assert low["Generator.p_nom[wind 2040]"] == pytest.approx(0, abs=1)
    assert Path("examples/pypsa/decades/uncertainty.csv").read_text() in (ROOT / "docs/tutorials/stages.md").read_text()


# That one runs a study, which its own tests share.
PAGES = sorted(set((ROOT / "docs/tutorials").glob("*.md")) - {ROOT / "docs/tutorials/next-questions.md"})


@pytest.mark.parametrize(
    "file", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name == "pypsa.md")) for page in PAGES]
)
def test_a_tutorial_gives_the_figures_that_it_shows(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    page = Tutorial(file)
    globals()[file.stem.replace("-", "_")](page)

    # Any other number in the text repeats one that the reader types.
    assert {figure.replace(",", "") for figure in re.findall(NUMBER, page.unchecked)} <= page.inputs
