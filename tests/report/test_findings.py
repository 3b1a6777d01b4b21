"""What the report says of a hedge, beside its plan."""

import pandas as pd

from hedgeplan.report import answer
from hedgeplan.report.results import Results
from hedgeplan.store.artifacts import Provenance, write_artifact


def test_a_hedge_is_described_in_its_own_words_and_with_its_findings(tmp_path):
    rows = {"strategy": ["across", "each"], "family": ["across", "each"], "variant": ["across", ""]}
    strategies = pd.DataFrame(rows).assign(method="regret", distribution="uniform", radius_entry="")
    plan, origin = pd.DataFrame({"variable": ["x"], "value": [1.0]}), Provenance(0, {})
    write_artifact(tmp_path / "strategies.parquet", strategies, origin, {})
    write_artifact(tmp_path / "plans/across.parquet", plan, origin, {}, findings=["One.", "Two."])
    write_artifact(tmp_path / "plans/each.parquet", plan, origin, {})
    results = Results(tmp_path, tmp_path.rglob("*.parquet"))
    glossary = answer.glossary(results)

    assert answer.findings(results) == {"Across": "One. Two."}
    assert "whichever of several distributions" in glossary["Across"]
    assert "in every future" in glossary["Each"]
