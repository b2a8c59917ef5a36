"""A rule from the user's own module, in a form that can travel to any worker."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

from solvnest.errors import InputError
from solvnest.storage.text import read_text


@dataclass(frozen=True)
class UserRule:
    """A function of a file, whose source goes with every task, or of an installed module.

    The source is part of the stage's key either way, so editing the rule reruns the stage.
    """

    module: str
    function: str
    source: str
    installed: bool

    def __call__(self, view: object) -> Any:
        return self.load()(view)

    def __str__(self) -> str:
        return f"{self.module}:{self.function}"

    def load(self) -> Callable[[object], object]:
        """The user's function. Its module is run once in each process."""
        try:
            module = _module(self.module, self.source, self.installed)
            function = getattr(module, self.function, None)
        except Exception as error:
            raise InputError(
                f"{self.module} cannot be loaded: {type(error).__name__}: {error}. Mend it; what "
                "it imports must be installed on every worker."
            ) from error
        if not callable(function):
            raise InputError(f'{self.module} has no function "{self.function}". Check its name.')
        return function


def find_rule(text: object, folder: str | Path) -> UserRule:
    """The user's rule that `file.py:function` or `module:function` names. Nothing is run yet."""
    module, _, function = str(text).rpartition(":")
    if not module or not function.isidentifier():
        raise ValueError(
            f"{text!r} is not one of the built-in choices, nor written file.py:function"
        )
    path = Path(folder) / (module if module.endswith(".py") else f"{module}.py")
    installed = not module.endswith(".py") and not path.is_file()
    if installed:
        try:
            found = importlib.util.find_spec(module)
        except (ImportError, ValueError):
            found = None
        if found is None or not found.origin:
            raise ValueError(f"there is neither a file {path} nor an installed module {module}")
        path = Path(found.origin)
    try:
        return UserRule(module, function, read_text(path), installed)
    except InputError as error:
        raise ValueError(str(error)) from None


@cache
def _module(name: str, source: str, installed: bool) -> ModuleType:
    if installed:
        module = importlib.import_module(name)
        if read_text(Path(str(module.__file__))) != source:
            raise ImportError("this worker has another version of it")
        return module
    module = ModuleType(f"solvnest_rule_{sha256(source.encode()).hexdigest()[:16]}")
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    exec(compile(source, name, "exec"), vars(module))
    return module
