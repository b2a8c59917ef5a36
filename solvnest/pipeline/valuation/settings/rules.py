"""Settings that name a user's own rule."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from solvnest.pipeline.settings.fields import (
    beside_the_configuration,
)
from solvnest.pipeline.user_code import UserRule, find_rule


def _own_rule(text: Any, info: ValidationInfo) -> UserRule:
    return find_rule(text, (info.context or {}).get("folder", ""))


def _rule_or_policy(text: Any, info: ValidationInfo) -> UserRule | Path:
    is_policy = str(text).lower().endswith(".json")
    return beside_the_configuration(text, info) if is_policy else _own_rule(text, info)


Rule = Annotated[UserRule, BeforeValidator(_own_rule)]
RuleOrPolicy = Annotated[UserRule | Path, BeforeValidator(_rule_or_policy)]
