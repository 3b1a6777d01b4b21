"""What jobs write to standard output and error, held back so that it cannot break into the display."""

import os
import sys
import tempfile

_STREAMS = (1, 2)


class JobOutput:
    """In a file, since a pipe would block a job or end it if nobody read on."""

    def __init__(self) -> None:
        handle, path = tempfile.mkstemp(prefix="hedgeplan-")
        self._file, self._position = os.open(path, os.O_RDWR | os.O_APPEND), 0
        os.close(handle)
        os.unlink(path)  # noqa: PTH108
        _flush()
        self._originals = {stream: os.dup(stream) for stream in _STREAMS}
        for stream in _STREAMS:
            os.dup2(self._file, stream)

    def take(self, *, whole_lines: bool = True) -> str:
        """What was written since the last call."""
        new = os.pread(self._file, os.fstat(self._file).st_size - self._position, self._position)
        if whole_lines:
            new = new[: new.rfind(b"\n") + 1]
        self._position += len(new)
        return new.decode(errors="replace").rstrip("\n")

    def release(self) -> str:
        """Gives the streams back, and returns the rest."""
        _flush()
        for stream, original in self._originals.items():
            os.dup2(original, stream)
            os.close(original)
        rest = self.take(whole_lines=False)
        os.close(self._file)
        return rest


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
