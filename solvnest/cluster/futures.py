"""The type of a result that stays on the workers."""

from typing import Protocol, TypeVar

Result_co = TypeVar("Result_co", covariant=True)


class Future(Protocol[Result_co]):
    """A task's result to come. Given to another task, it arrives there as the result itself."""

    def result(self) -> Result_co:
        """The result, once the task has ended. Stages wait through `Tasks.result`."""
