import pytest
from conftest import ROOT, command
from scipy.stats import qmc

from hedgeplan import InputError, load_config
from hedgeplan.config.checks import check_names
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.sampling import Sampler, check_dimensions


def test_aliases_that_multiply_are_refused_in_one_line():
    result = command("check", "island", "--config", ROOT / "tests/data/faults/aliases.yaml")
    assert result.exit_code == 2
    assert "aliases.yaml, line 7: this passes the limit of 200,000 keys and values" in result.stderr
    assert len(result.stderr) < 300


TEXTS = {
    "brackets": ("[" * 1000 + "]" * 1000, "20 levels"),
    "braces": ("{a: " * 1000 + "}" * 1000, "20 levels"),
    "chain": ("[&a0 [x], " + ", ".join(f"&a{k + 1} [*a{k}]" for k in range(500)) + "]", "20 levels"),
    "circle": ("&a {b: *a}", "20 levels"),
    "merges": (
        "[&a0 {x: 1}, " + ", ".join(f"&a{k + 1} {{<<: [{f'*a{k}, ' * 9}]}}" for k in range(7)) + "]",
        "200,000 keys",
    ),
    "repeated text": (f"[&a {'x' * 10_000}, {'*a, ' * 1000}]", "5,000,000 characters"),
    "long text": ("x" * 5_000_001, "5,000,000 characters"),
    "long value": (f"[{'x' * 50_000}]", "should be a valid integer"),
    "wrong tag": ("!!bool maybe", "not valid YAML"),
    "list as key": ("{[a]: 1}", "not valid YAML"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_outsized_yaml_gets_a_short_message_in_a_file_and_in_set(tmp_path, name):
    text, message = TEXTS[name]
    (tmp_path / "study.yaml").write_text(f"seed: {text}")
    for given in (["--config", tmp_path / "study.yaml"], ["--set", f"seed={text}"]):
        result = command("check", "island", *given)
        assert (result.exit_code, message in result.stderr, len(result.stderr) < 600) == (2, True, True)


def test_a_key_of_very_many_parts_is_refused():
    with pytest.raises(InputError, match="at most 20 parts"):
        load_config(settings={"a." * 2000 + "b": 1, "a." * 2000 + "c": 1})


def test_many_or_long_faults_are_cut_and_counted():
    with pytest.raises(InputError) as raised:
        load_config(settings={"dro.radii": ["x" * 5000] * 300})
    assert raised.value.faults[99:] == ("There are 201 more faults. Mend these first.",)
    assert max(map(len, raised.value.faults)) == 1000
    assert len(command("check", "island", "--set", f"dro.parameters={'x' * 50_000}").stderr) < 1500


def test_ordinary_aliases_and_merges_are_read(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "distributions:\n  a: &a {family: normal, sigma: 0.1}\n  b: &b {<<: *a, sigma: 0.2}\n  c: *b\n"
    )
    read = load_config(tmp_path / "study.yaml").distributions
    assert [(d.family, d.sigma) for d in read.values()] == [("normal", 0.1), ("normal", 0.2), ("normal", 0.2)]


def test_sobol_is_refused_past_its_last_dimension():
    parameters = tuple(Parameter(f"p{k}", 0.5, 1.5) for k in range(qmc.Sobol.MAXDIM + 1))
    uncertainty = Uncertainty(parameters)
    message = "at most 21,201 parameters, and the model has 21,202"
    with pytest.raises(InputError, match=message):
        Sampler(uncertainty, 1, "sobol").draw("uniform", parameters, 2, "test")
    with pytest.raises(InputError, match=message):
        check_names(load_config(None, {"sampling": "sobol"}), uncertainty)
    check_dimensions("sobol", qmc.Sobol.MAXDIM)
