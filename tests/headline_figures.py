"""The headline figures of a finished study, read where a reader finds them, and worked out again from its tests."""

import html
import re

import numpy as np
import pandas as pd
import pytest
import yaml

NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?%?"
IN_THE_ADVICE = {
    "Expected cost": rf"expected cost is ({NUMBER})",
    "Cost in a bad case": rf"its cost in a bad case ({NUMBER})",
    "Risk of shortage": rf"Its risk of shortage is ({NUMBER})",
    "Emissions": rf"Its emissions are ({NUMBER})",
    "Worst regret": rf"on average at most ({NUMBER})",
    "Investment that shifts": rf"another distribution, ({NUMBER})",
}


def as_written(text):
    """Equal to the values that round to it."""
    digits, scale = text.removesuffix("%").replace(",", ""), 0.01 if text.endswith("%") else 1
    return pytest.approx(float(digits) * scale, abs=0.501 * scale * 10.0 ** -len(digits.partition(".")[2]))


def first_distribution(results):
    return yaml.safe_load((results / "config.yaml").read_text("utf-8"))["simulation"]["distributions"][0]


def from_the_tests(results, strategy):
    config = yaml.safe_load((results / "config.yaml").read_text("utf-8"))
    names = config["simulation"]["distributions"]
    first, *_ = tables = [pd.read_parquet(results / f"simulation/{strategy}/{name}.parquet") for name in names]
    cost = first.investment_cost - first.committed_cost + first.operation_cost
    cost += first.penalty_cost * config["recommendation"]["count_penalty"]
    return {
        "Expected cost": cost.mean(),
        "Cost in a bad case": np.quantile(cost, 0.95, method="inverted_cdf"),
        "Risk of shortage": max(table.short.mean() for table in tables),
        "Emissions": first.emissions.mean(),
    }


def assert_one_value_each(results, printed):
    page = html.unescape((results / "report.html").read_text("utf-8").partition("<script")[0])
    sheets = pd.read_excel(results / "report.xlsx", ["Recommendation", "Decision"])
    book = sheets["Recommendation"].rename(columns=lambda title: title.partition(" (")[0]).drop(columns="Verdict")
    book = book.set_index("Plan")

    table = page.partition('id="all-plans"')[2].partition("</table>")[0]
    rows = re.findall(r'<th scope="row">(.*?)(?: <em>.*?)?</th>(.*?)</tr>', table, re.DOTALL)
    on_page = {plan: dict(re.findall(r'data-heading="(.*?)">(.*?)<', cells)) for plan, cells in rows}
    lines = printed.partition("All plans side by side")[2].rpartition("─\n")[2].splitlines()[: len(book)]
    assert list(on_page) == list(book.index)
    for line, (plan, cells) in zip(lines, on_page.items(), strict=True):
        strategy, *texts = line.split()
        assert list(cells) == list(book.columns)
        assert texts[: len(cells)] == list(cells.values())
        known = {title: as_written(text) for title, text in cells.items() if text != "n/a"}
        assert book.loc[plan].dropna().to_dict() == known
        worked_out = from_the_tests(results, strategy)
        assert book.loc[plan, list(worked_out)].to_dict() == pytest.approx(worked_out)

    recommended = on_page[book.index[0]]
    assert "recommended" in lines[0]
    cards = dict(re.findall(r'<dt>(.*?)</dt>\s*<dd class="value"><strong>(.*?)<', page))
    bill = pd.read_parquet(results / f"simulation/{lines[0].split()[0]}/{first_distribution(results)}.parquet")
    assert (bill.investment_cost + bill.operation_cost + bill.penalty_cost).mean() == as_written(
        cards.pop("The whole bill")
    )
    said = {title: found[1] for title, words in IN_THE_ADVICE.items() if (found := re.search(words, printed))}
    assert min(len(cards), len(said)) >= 3
    assert {*cards.items(), *said.items()} <= recommended.items()
    decision = sheets["Decision"].set_index("Figure").Value
    assert decision[book.columns].astype(float).tolist() == pytest.approx(book.iloc[0].tolist(), nan_ok=True)
