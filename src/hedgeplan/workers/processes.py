"""A worker on this machine. Python lets one thread run at a time, so each is a process of its own.

loky starts it, since multiprocessing would run the user's script again in each. It is in no executor: one waits for
ever if its worker is killed in the middle of an answer, and loky's replaces a worker whose memory has grown.
"""

import signal
from multiprocessing import Pipe

from joblib.externals.loky.backend import get_context

from hedgeplan.workers.server import serve

_NO_LOCAL_IMPORTS = {"PYTHONSAFEPATH": "1"}


class Process:
    def __init__(self) -> None:
        ours, theirs = Pipe()
        self.send_bytes, self.recv_bytes, self.poll = ours.send_bytes, ours.recv_bytes, ours.poll
        self._process = get_context("loky").Process(target=serve, args=[theirs], daemon=True, env=_NO_LOCAL_IMPORTS)
        with theirs:
            self._process.start()

    def fate(self) -> str:
        """Once its link has broken."""
        self._process.join()
        status, name = self._process.exitcode, f"The worker with process id {self._process.pid}"
        if status == -signal.SIGKILL:
            return f"{name} was killed. If that was for lack of memory, use fewer --threads."
        if status < 0:
            return f"{name} ended on signal {-status}: {signal.strsignal(-status)}."
        return f"{name} ended with exit status {status}."

    def close(self) -> None:
        self._process.terminate()
        self._process.join()
