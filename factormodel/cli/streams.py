"""Standard output and error that never fail, so that a reader who leaves cannot stop the work."""

import errno
import io
import os
from contextlib import suppress
from typing import Any, TextIO

_READER_GONE = {errno.EPIPE, errno.ECONNRESET, errno.EINVAL}
"""Windows reports a closed pipe as EINVAL."""


class GuardedStream:
    """Passes text on until the stream fails, and then drops it.

    `failure` is the error, unless it was only that the reader left, as `head` does. A stream that
    was closed from the start is None.
    """

    def __init__(self, stream: TextIO | None) -> None:
        if isinstance(stream, io.TextIOWrapper):
            # A scheduled job may have an ASCII locale, and a name may not fit it.
            stream.reconfigure(errors="backslashreplace")
        self._stream: TextIO = io.StringIO() if stream is None else stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError as error:
            self._give_up(error)
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._give_up(error)

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # Or click would write to it, around the guard.
            raise AttributeError(name)
        return getattr(self._stream, name)

    def _give_up(self, error: OSError) -> None:
        if not isinstance(error, BrokenPipeError) and error.errno not in _READER_GONE:
            self.failure = error
        # Python flushes the stream once more as it exits, and that must succeed.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), self._stream.fileno())
        self._stream = io.StringIO()
