"""Flexibility, for a person at a terminal."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hedgeplan.abridgement import listed
from hedgeplan.analysis.flexibility.assessment import left_out_text
from hedgeplan.analysis.flexibility.sets import ALL
from hedgeplan.cli.console import print_line, print_table
from hedgeplan.cli.terminal import print_facts
from hedgeplan.report.wording import NEVER_LIMITING, number
from hedgeplan.uncertainty.parameters import Uncertainty

_MEANINGS = {
    "box": "Index 1: the plan can be operated over the whole of the parameters' ranges.",
    "ellipsoid": "The index is the squared distance to the critical point, in standard deviations.",
}
_A_DISTANCE = "The index is the distance to the critical point, in the parameters' own units."


def print_comparison(table: pd.DataFrame) -> None:
    """From the rows of `flexibility/comparison.parquet`."""
    if table.empty:
        return
    shape, records = table["shape"].iloc[0], table.to_dict("records")
    together = {
        r["strategy"]: r | {"limiting_constraints": r["limiting_constraints"].split("; ")}
        for r in records
        if r["parameters"] == ALL
    }
    _print_indices(f"Flexibility of every plan, by the {shape} index", "strategy", together)
    print_line(_MEANINGS.get(shape, _A_DISTANCE))
    print_line("Change: that of the parameter which has moved most when the plan reaches its limit.")
    if (is_infeasible := table["status"] == "infeasible").any():
        print_line("Infeasible: the plan cannot serve all demand even at the nominal values.")
    table = table[~is_infeasible]
    labels = [label for label in dict.fromkeys(table["parameters"]) if label != ALL]
    if labels:
        changes = {(r["strategy"], r["parameters"]): "never limiting" if _is_ample(r) else _change(r) for r in records}
        by_set = [(s, *(changes.get((s, label), "") for label in labels)) for s in dict.fromkeys(table["strategy"])]
        headings = [label.replace("_", " ").replace(".", " ") for label in labels]
        print_table(
            "The change that a plan can take when one set of parameters moves alone", ["strategy", *headings], by_set
        )
        if any(_is_ample(r) for r in records if r["parameters"] != ALL):
            print_line(f"A set that is {NEVER_LIMITING} has an index above 1.")


def _is_ample(record: Mapping[str, Any]) -> bool:
    return bool(record["shape"] == "box" and record["index"] > 1 + 1e-9)


def print_plans(results: Mapping[str, Mapping[str, Any]], table: pd.DataFrame, uncertainty: Uncertainty) -> None:
    """Each result has the keys of the command's JSON."""
    nominal = {p.name: p.nominal for p in uncertainty.parameters}
    for label, result in results.items():
        _print_plan(label, result, nominal)
    first = next(iter(results.values()))
    print_line(" ")
    if len(results) > 1:
        print_comparison(table)
    else:
        print_line(_MEANINGS.get(first["shape"], _A_DISTANCE))
    if count := len(first["one_sided"]):
        print_line(f"Moved only towards their declared adverse end: {count:,} of {len(first['parameters']):,}.")
    print_line(left_out_text(first["left_out"]))


def _print_plan(label: str, result: Mapping[str, Any], nominal: Mapping[str, float]) -> None:
    facts = {"status": result["status"]}
    if result["status"] != "infeasible":
        facts |= {"index": _index(result), "change": _change(result)}
    if result["confidence"] is not None:
        facts["confidence"] = f"{result['confidence']:.2%}"
    facts["feasibility function at nominal"] = f"{result['feasibility']:.5g}"
    if sampled := result.get("stochastic"):
        low, high = sampled["interval"]
        facts["scenarios"] = f"{sampled['scenarios']:,}"
        facts["stochastic flexibility"] = f"{sampled['flexibility']:.2%}"
        if low < high:
            facts["its 95% interval"] = f"{low:.2%} to {high:.2%}"
        if sampled["vulnerability"] is not None:
            facts["vulnerability"] = f"{sampled['vulnerability']:.2%}"
    print_facts(f"Flexibility of the plan '{label}', by the {result['shape']} index", facts)
    if result["limiting_constraints"]:
        lead = (
            "Without shortage, these conflict at the nominal point"
            if result["status"] == "infeasible"
            else "Limited by"
        )
        print_line(f"\n{lead}: {listed(result['limiting_constraints'], 12, '; ')}")
    point = result["critical_point"]
    if moved := [
        (name, number(nominal[name], 6), number(value, 6)) for name, value in point.items() if value != nominal[name]
    ]:
        print_table("Critical point; all that is not listed is nominal", ["parameter", "nominal", "critical"], moved)
    _print_indices("Limits, each without those above it", "rank", dict(enumerate(result.get("ranking", ()), 1)))
    _print_indices("Each set of parameters alone", "parameters", result.get("sets", {}))
    for kind, centre in result.get("centres", {}).items():
        if centre is None:
            print_line(f"\nThere is no {kind} centre: no point is feasible, or the slacks have no limit.")
            continue
        rows = [(name, number(nominal[name], 6), number(value, 6)) for name, value in centre["point"].items()]
        where = ", within the ranges since the feasible region has no end" if centre["within_ranges"] else ""
        print_table(f"The {kind} centre{where}", ["parameter", "nominal", "centre"], rows)


def _print_indices(title: str, heading: str, indices: Mapping[Any, Mapping[str, Any]]) -> None:
    rows = [(str(key), _index(i), _change(i), listed(i["limiting_constraints"], 2, "; ")) for key, i in indices.items()]
    if rows:
        print_table(title, [heading, "index", "change", "limited by"], rows)


def _index(result: Mapping[str, Any]) -> str:
    lower, upper = float(result["index"]), float(result["index_upper"])
    if result["status"] == "infeasible":
        return "infeasible"
    if math.isinf(upper) and math.isfinite(lower):
        return f"{number(lower, 5)} or more"
    return " to ".join(dict.fromkeys([number(lower, 5), number(upper, 5)]))


def _change(result: Mapping[str, Any]) -> str:
    if result["status"] == "infeasible":
        return "-"
    if math.isnan(result["change"]):
        return "no limit" if math.isinf(result["index"]) else "-"
    decimals = int(result["change"] < 1)
    ends = (f"{end:,.{decimals}%}" for end in (result.get("least_change", math.nan), result["change"]) if end >= 0)
    return "at most " * (result["status"] != "optimal") + " to ".join(dict.fromkeys(ends))
