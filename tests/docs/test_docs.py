import re
import shlex

import pytest
from conftest import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_readmes_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for block in blocks(PAGES[0], "sh") for line in block.splitlines() if line.startswith("hedgeplan ")]
    assert [command(*shlex.split(line)[1:]).exit_code for line in lines] == [0, 0, 0]


def test_the_python_example_runs():
    (example,), names = blocks(ROOT / "docs/commands.md", "python"), {}
    exec(example, names)
    assert (names["solution"].status, len(names["costs"])) == ("optimal", 500)
    assert (
        names["solution"].iterations > 1
    )  # Benders gets past an infeasible scenario that the dual simplex leaves open.


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(encoding="utf-8"), re.M)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
