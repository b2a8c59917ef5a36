"""What sets one of a company's funds apart, beyond its policies and assets."""

from dataclasses import dataclass, field

from solvnest.alm.brought_forward import BroughtForward
from solvnest.alm.management import Management
from solvnest.wording import WARNING

SHAREHOLDER = "shareholder"  # the name of the fund that holds the company's own assets


@dataclass(frozen=True)
class NamedFund:
    """A fund's rules, regime and reserves, and whether it is ring-fenced (Art. 80)."""

    name: str
    management: Management
    ring_fenced: bool = False
    brought_forward: BroughtForward = field(default_factory=BroughtForward)


def of_fund(name: str, note: str) -> str:
    """A note that says which fund it is about, if the fund has a name. A warning stays one."""
    mark = WARNING * note.startswith(WARNING)
    return f"{mark}Fund {name}: {note.removeprefix(WARNING)}" if name else note
