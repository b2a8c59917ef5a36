"""The failures that a user can act on, each with its exit code."""


class SolvnestError(Exception):
    """A run could not finish. The message is complete: it needs no traceback."""

    exit_code = 1


class DeleteRefusedError(SolvnestError):
    """The store may be written, but does not let a file be deleted."""


class InputError(SolvnestError):
    """A file or a setting is wrong. The message gives the place, the cause and the remedy."""

    exit_code = 2


class RunLockedError(SolvnestError):
    """Another process is writing to the run store."""

    exit_code = 4


class StoreDamagedError(SolvnestError):
    """Something in the run store is missing or does not match its checksum."""

    exit_code = 5
