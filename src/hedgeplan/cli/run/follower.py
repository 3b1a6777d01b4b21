"""From the records of Snakemake's log to the display."""

import os
import re
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from logging import ERROR, WARNING, LogRecord
from pathlib import Path
from typing import Any, Self

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from hedgeplan.cli.console import clock
from hedgeplan.cli.run.interrupts import Interrupts
from hedgeplan.cli.run.job_output import JobOutput
from hedgeplan.cli.run.stage_display import StageDisplay
from hedgeplan.workflow.run import Run

_SECONDS_PER_FRAME = 0.5
# If Snakemake rewords one of these, it is shown once more than it need be.
_NEEDLESS = re.compile(
    "Assuming unrestricted shared filesystem|returned non-zero exit status 1\\.|"
    "Exiting because a job execution failed|At least one job did not complete"
)
_ERROR_IN_A_LOG = re.compile(r"^[\d-]+ [\d:,]+ ((?:Error: |Internal error).*)", re.MULTILINE | re.DOTALL)


class Follower:
    """The display opens only when jobs are about to run. So `--summary`, `--dag` and their like print as ever.

    `filter` sees each record in the thread that logs it, where Snakemake's graph of jobs holds still. `show` gets it
    later from the plugin, in a thread of Snakemake's.
    """

    def __init__(self, run: Run, *, is_shown: bool, has_colour: bool = True) -> None:
        self.has_started = self.has_succeeded = False
        self._run, self._is_shown, self._has_colour = run, is_shown, has_colour
        self._display: StageDisplay | None = None
        self._output: JobOutput | None = None
        self._opened, self._lock, self._has_ended = ExitStack(), threading.RLock(), threading.Event()
        self._is_interrupted: Interrupts | None = None
        self._has_work = False
        self._jobs_known, self._has_named_log, self._here = 0, False, Path.cwd()
        self._told: set[str] = set()
        self._failed: set[int] = set()
        self._on_their_way: deque[str] = deque()

    def __enter__(self) -> Self:
        logger.addFilter(self)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        logger.removeFilter(self)
        self._opened.close()
        if self._display and kind in (None, KeyboardInterrupt):
            print(self._outcome(self._display), file=sys.stderr)

    def filter(self, record: LogRecord) -> bool:
        event = getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED and self._run.workflow and not self.has_started:
            self.has_started = True
            if self._is_shown:
                self._open()
        if self._display:
            record.is_of_the_run = True
            if event in (LogEvent.RUN_INFO, LogEvent.JOB_STARTED) and len(self._run.workflow.dag) != self._jobs_known:
                record.jobs_left, self._jobs_known = self._run.jobs_left(), len(self._run.workflow.dag)
            if record.levelno >= ERROR or event == LogEvent.JOB_FINISHED:
                self._relay()
        return True

    def show(self, record: LogRecord, formatted: Callable[[LogRecord], str], *, with_logs: bool = False) -> None:
        """`formatted` gives Snakemake's own text."""
        facts, text = vars(record), record.getMessage()
        if not (self._display and "is_of_the_run" in facts):
            if not _NEEDLESS.search(text):
                print(formatted(record), file=sys.stderr)
            return
        display, event = self._display, facts.get("event")
        with self._lock:
            if "jobs_left" in facts:
                self._has_work = True
                display.expect(facts["jobs_left"])
            if event == LogEvent.JOB_INFO:
                self._show_start(display, facts)
            elif event == LogEvent.JOB_FINISHED:
                display.end(facts["job_id"])
            elif self._is_interrupted:  # All that follows Ctrl-C is its echo.
                pass
            elif event == LogEvent.JOB_ERROR:
                self._show_failure(display, facts, formatted(record) if with_logs else "")
            elif "is_from_a_job" in facts:
                self._on_their_way.popleft()
                self._told.update(text.splitlines())
                display.say(text)
            elif text.startswith("Will exit after finishing"):
                self._say_once(display, "The run stops when its running jobs have ended.", "yellow")
            elif record.levelno >= WARNING and not _NEEDLESS.search(text):
                self._say_once(display, formatted(record).rstrip(), "red" if record.levelno >= ERROR else "yellow")

    def _open(self) -> None:
        stream = open(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace")  # noqa: SIM115, PTH123
        self._opened.enter_context(stream)
        self._display = display = StageDisplay(stream, self._run.stages(), has_colour=self._has_colour)
        self._opened.callback(display.close)
        self._is_interrupted = self._opened.enter_context(closing(Interrupts()))
        self._output = output = JobOutput()

        @self._opened.callback
        def release() -> None:
            # Snakemake's log may have closed on some of it.
            if (rest := "\n".join([*self._on_their_way, output.release()]).strip()) and not self._is_interrupted:
                display.say(rest)

        ticking = threading.Thread(target=self._tick, args=(display,), daemon=True)
        ticking.start()
        self._opened.callback(ticking.join)
        self._opened.callback(self._has_ended.set)

    def _tick(self, display: StageDisplay) -> None:
        while not self._has_ended.wait(_SECONDS_PER_FRAME):
            self._relay()
            with self._lock:
                if self._is_interrupted:
                    self._say_once(display, "Stopping the jobs.", "yellow")
                display.refresh()

    def _relay(self) -> None:
        """Through Snakemake's log, so that its file has what the jobs said, and in order."""
        with self._lock:
            if self._output and (text := self._output.take()):
                self._on_their_way.append(text)
                logger.info(text, extra={"is_from_a_job": True})

    def _say_once(self, display: StageDisplay, text: str, style: str) -> None:
        if text not in self._told:
            self._told.add(text)
            display.say(text, style)

    def _show_start(self, display: StageDisplay, job: dict[str, Any]) -> None:
        if self._run.logs and not self._has_named_log:
            self._has_named_log = True
            display.say(f"The full log is {self._log}")
        if job["jobid"] in self._failed:
            self._failed.remove(job["jobid"])
            display.say(f"Trying again to make {job['output'][0]}.")
        display.start(job["jobid"], job["rule_name"])

    def _show_failure(self, display: StageDisplay, job: dict[str, Any], in_full: str) -> None:
        """A local job has said what is wrong. One on a cluster has only written it in its log."""
        if job["jobid"] in self._failed:  # Snakemake repeats it at the end.
            return
        self._failed.add(job["jobid"])
        display.end(job["jobid"], has_failed=True)
        made, logs = (job["output"] or [job["rule_name"]])[0], [log for log in job["log"] if Path(log).is_file()]
        found = _ERROR_IN_A_LOG.search(Path(logs[0]).read_text("utf-8", "replace")) if logs else None
        if not found and job["rule_msg"]:
            display.say(job["rule_msg"], "red")
        elif found and f"{made}: {found[1].splitlines()[0]}" not in self._told:
            display.say(f"{made}: {found[1].rstrip()}")
        see = f" See {' and '.join(logs)}" if logs else ""
        display.say(in_full or f"The job for {made} failed.{see}", "red")

    @property
    def _log(self) -> str:
        path = Path(self._run.logs[0])
        return str(path.relative_to(self._here) if path.is_relative_to(self._here) else path)

    def _outcome(self, display: StageDisplay) -> str:
        if self.has_succeeded and not self._has_work:
            return "Nothing to be done: all results are up to date."
        jobs = f"{display.jobs_done:,} job{'s' * (display.jobs_done != 1)}"
        if self.has_succeeded:
            return f"Done: {jobs} in {clock(display.seconds)}."
        log = f" The full log is {self._log}" if self._run.logs else ""
        if self._is_interrupted:
            return f"Stopped after {jobs}. Run the same command to go on from there."
        return f"The run did not finish. What it made is kept for the next.{log}"
