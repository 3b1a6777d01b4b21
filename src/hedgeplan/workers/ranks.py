"""Workers that are the ranks of an MPI job. The first rank runs the program, and the others serve it."""

import os
import platform
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from hedgeplan.errors import InputError

if TYPE_CHECKING:
    from hedgeplan.workers.pool import Workers

_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_PROCID")
"""As MPICH and Intel MPI, Open MPI, and srun give them."""
_SWITCH, _PTY = "HEDGEPLAN_MPI", "SLURM_PTY_PORT"
_WORK, _PULSE, _LAST_PULSE = 1, 2, 3
_SECONDS_BETWEEN_PULSES, _MOST_MISSED_PULSES = 0.5, 120

_joined: list["Workers"] = []
"""A process belongs to at most one MPI job, for all its life."""


class MissingMpi(InputError):
    """Every rank raises it, and one of them should say so."""


def joined() -> "Workers | None":
    return _joined[0] if _joined else None


def launched() -> tuple[int, int]:
    """This process's rank and their count, by the word of whatever started it."""
    for size, rank in zip(_SIZES, _RANKS, strict=True):
        # The shell of `srun --pty` is one of several tasks, and what is typed there is no rank.
        if size in os.environ and os.environ.get(_SWITCH) != "0" and not ("SLURM" in size and _PTY in os.environ):
            return int(os.environ.get(rank, 0)), int(os.environ[size])
    return 0, 1


@contextmanager
def leading() -> Iterator[None]:
    """Only the first rank enters. The others serve it until it leaves, and then exit."""
    if (size := launched()[1]) == 1:
        yield
        return
    world = _world(size)
    os.environ[_SWITCH] = "0"  # What it starts in turn is no rank.
    from hedgeplan.workers.pool import Workers
    from hedgeplan.workers.server import QUIT, serve

    machines = len(set(world.allgather(platform.node())))
    with _watching(world):
        if world.rank:
            serve(_Rank(world, 0))
            raise SystemExit(0)
        ranks = [_Rank(world, number) for number in range(1, size)]
        _joined.append(Workers(size, ranks=ranks, machines=machines))
        try:
            yield
        except SystemExit:
            if any(rank.is_abandoned for rank in ranks):
                _abort(world)
            raise
        except BaseException as error:
            if not isinstance(error, KeyboardInterrupt):
                sys.excepthook(*sys.exc_info())
            _abort(world)
        finally:
            for rank in ranks:
                rank.send_bytes(QUIT)


def _world(size: int) -> Any:
    started, apart = f"This was started as {size} MPI ranks", f"To run separate copies, set {_SWITCH}=0."
    if find_spec("mpi4py") is None:
        raise MissingMpi(f"{started}, which needs mpi4py. Install it with: pip install mpi4py. {apart}")
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise MissingMpi(f"{started}, but mpi4py has no MPI ({cause}). Load yours, or: pip install mpich") from None
    if MPI.COMM_WORLD.size != size:
        raise MissingMpi(
            f"{started}, but they cannot reach each other. Use the mpiexec of the MPI that mpi4py loads, "
            f"or tell srun which it is, as in --mpi=pmi2. {apart}"
        )
    return MPI.COMM_WORLD


class _Rank:
    def __init__(self, world: Any, number: int) -> None:
        from mpi4py.util.pkl5 import Intracomm  # Its messages may be longer than 2 GB.

        self._world, self._number, self.is_abandoned = Intracomm(world), number, False

    def send_bytes(self, message: bytes) -> None:
        self._world.send(message, self._number, _WORK)

    def poll(self) -> bool:
        return bool(self._world.iprobe(self._number, _WORK))

    def recv_bytes(self) -> bytes:
        from hedgeplan.workers.server import patiently

        patiently(self.poll)  # MPI's own wait would keep a core busy.
        return self._world.recv(source=self._number, tag=_WORK)

    def fate(self) -> str:
        return f"Rank {self._number} cannot be reached."

    def close(self) -> None:
        self.is_abandoned = True


@contextmanager
def _watching(world: Any) -> Iterator[None]:
    """MPI tells no one of a rank's death, and srun by default lets the others wait for ever. So each watches one."""
    from mpi4py import MPI

    after, before = (world.rank + 1) % world.size, (world.rank - 1) % world.size
    is_over = threading.Event()

    def watch() -> None:
        missed = 0  # Counted and not timed, since a scheduler may suspend the whole job.
        while not is_over.wait(_SECONDS_BETWEEN_PULSES):
            world.Isend(b"", after, _PULSE).Free()
            missed += 1
            while world.Iprobe(before, _PULSE):
                world.Recv(bytearray(), before, _PULSE)
                missed = 0
            if missed > _MOST_MISSED_PULSES:
                print(f"Error: Rank {before} has died or hangs, so all ranks end.", file=sys.stderr)
                _abort(world)

    watcher = threading.Thread(target=watch, daemon=True)
    if MPI.Query_thread() == MPI.THREAD_MULTIPLE:
        watcher.start()
    try:
        yield
    finally:
        is_over.set()
        if watcher.is_alive():
            watcher.join()
        # MPI ends badly while a message is unread.
        last, status = world.Isend(b"", after, _LAST_PULSE), MPI.Status()
        while status.tag != _LAST_PULSE:
            world.Recv(bytearray(), before, status=status)
        last.Wait()


def _abort(world: Any) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(_SECONDS_BETWEEN_PULSES)  # The launcher drops what it has not passed on yet.
    world.Abort(1)
