"""What the workflow's jobs and its start rest on, without a run."""

from types import SimpleNamespace

import pytest

from hedgeplan.config import Config
from hedgeplan.workflow.job import Job


def test_a_job_cannot_read_a_setting_that_its_rule_does_not_declare():
    settings = {"seed": 3, "dro.metric": "total-variation", "cvar": {"level": 0.5}, "method": "cvar"}
    config = Job(SimpleNamespace(input=[], output=[], wildcards={}, params=SimpleNamespace(settings=settings))).config

    assert (config.seed, config.dro.metric, config.cvar.level) == (3, "total-variation", 0.5)
    for section, name in ((config, "sampling"), (config, "robust"), (config.dro, "samples")):
        with pytest.raises(AttributeError):
            getattr(section, name)
    assert Config().dro.samples > 0
