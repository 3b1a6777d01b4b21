"""Jobs that are forked from one process behave as if each had started by itself."""

import signal
import sys
from pathlib import Path

import pytest
from snakemake.benchmark import BenchmarkRecord

from hedgeplan.workflow.job_server import JobServer

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="Jobs are forked only on Linux."),
    pytest.mark.xdist_group("job_server"),
]


@pytest.fixture(scope="module")
def server():
    server = JobServer({"OMP_NUM_THREADS": "3"})
    yield server
    server.close()


@pytest.fixture
def run(server, tmp_path):
    def run(source, benchmark=None):
        (tmp_path / "a script.py").write_text(source)
        return server.run(str(tmp_path / "a script.py"), benchmark)

    return run


def test_a_job_finds_the_libraries_imported_and_its_variables_set(run):
    assert run("import os, sys; assert 'pandas' in sys.modules; sys.exit(int(os.environ['OMP_NUM_THREADS']))") == 3


def test_a_job_leaves_nothing_to_the_next(run):
    assert run("import os, pandas; pandas.mark = 1; os.chdir('/')") == 0
    assert run(f"import os, pandas; assert not hasattr(pandas, 'mark') and os.getcwd() == {str(Path.cwd())!r}") == 0


@pytest.mark.parametrize(
    ("source", "code"), [("1 / 0", 1), ("import os; os.kill(os.getpid(), 9)", -signal.SIGKILL)], ids=["error", "kill"]
)
def test_a_failed_job_is_reported_and_the_next_one_runs(run, source, code):
    assert run(source) == code
    assert run("") == 0


def test_the_benchmark_has_the_memory_of_the_job(run):
    small, large = BenchmarkRecord(), BenchmarkRecord()
    assert run("", small) == 0
    assert run("import time; held = b'x' * 200_000_000; time.sleep(1.2)", large) == 0
    assert large.max_uss > 190 > (small.max_uss or 0)


def test_a_job_fails_if_its_server_is_killed(tmp_path):
    (script := tmp_path / "script.py").write_text("import os; os.kill(os.getppid(), 9)")
    server = JobServer({})
    assert server.run(str(script)) == -signal.SIGKILL
    assert server.process.poll() is not None
