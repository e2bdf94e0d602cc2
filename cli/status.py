"""The exit statuses, on which users' scripts rely."""

from enum import IntEnum


class ExitStatus(IntEnum):
    """How a command ended. Only an answer is ever `NO`."""

    SUCCESS = 0
    NO = 1
    BAD_INPUT = 2
    OUT_OF_TIME = 3
    FAILURE = 70  # EX_SOFTWARE of sysexits.h
    INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it
    PIPE_CLOSED = 141  # 128 + SIGPIPE
