"""A worker on this machine. Python lets one thread run at a time, so each is a process of its own."""

import signal
import subprocess
import sys
import weakref
from multiprocessing import Pipe

# Not through multiprocessing, which would run the user's script again in each. Ctrl-C is the lead's to handle.
_START = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[2:]
from multiprocessing.connection import Connection
from hedgeplan.workers.serving import serve
serve(Connection(int(sys.argv[1])))
"""


class Process:
    def __init__(self) -> None:
        ours, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
        self.send_bytes, self.recv_bytes, self.poll = ours.send_bytes, ours.recv_bytes, ours.poll
        self.close = weakref.finalize(self, _end, self._process)

    def fate(self) -> str:
        """Once its link has broken."""
        status, name = self._process.wait(), f"The worker with process id {self._process.pid}"
        if status == -signal.SIGKILL:
            return f"{name} was killed. If that was for lack of memory, use fewer --threads."
        if status < 0:
            return f"{name} ended on signal {-status}: {signal.strsignal(-status)}."
        return f"{name} ended with exit status {status}."


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
