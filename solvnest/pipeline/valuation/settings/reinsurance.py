"""Settings of reinsurance treaties."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from solvnest.alm.reinsurance.treaties import KINDS, MASS_LAPSE, QUOTA_SHARE, SURPLUS
from solvnest.pipeline.settings.fields import Amount, Decimal, Section, Share, setting, within

OF_KIND = {
    "quota-share": ("commission_rate",),
    "surplus": ("commission_rate", "retention", "limit"),
    "longevity-swap": ("fee_rate",),
    "mass-lapse": ("attachment", "detachment", "premium", "term"),
}
Names = Annotated[tuple[str, ...], BeforeValidator(lambda x: (x,) if isinstance(x, str) else x)]
Rating = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) is int else x)]


class TreatySettings(Section):
    """One table under `[reinsurance]`."""

    kind: Literal[KINDS] = setting(  # type: ignore[valid-type]
        QUOTA_SHARE, "[reinsurance.md](reinsurance.md) describes each."
    )
    products: Names = setting(
        ..., "Those that it covers, in every fund. They may be outside flows.", min_length=1
    )
    share: Share = setting(
        1.0, "Ceded: of claims and premiums, or of a layer. A quota share must give it."
    )
    reinsurer: str | None = setting(None, "Its name. By default the treaty's.", min_length=1)
    rating: Rating = setting(..., "The reinsurer's: AAA to CCC, NR, or a step from 0 to 6.")
    expected_default: Literal["simplified", "yearly"] = setting(
        "simplified", "By duration (Art. 61), or added up over the years (Art. 42)."
    )
    commission_rate: Share = setting(0.0, "What the reinsurer pays back, on ceded premiums.")
    retention: Amount | None = setting(
        None, "What a surplus leaves of each policy's sum assured, or of its yearly annuity."
    )
    limit: Amount | None = setting(
        None, "How far a surplus's layer goes above the retention. By default no limit."
    )
    fee_rate: Annotated[Decimal, within(0.0, 0.3)] = setting(
        0.0, "What a longevity swap's fixed leg adds to the expected payments."
    )
    attachment: Share = setting(0.2, "The mass lapse from which the cover pays.")
    detachment: Share = setting(0.4, "The mass lapse beyond which it pays no more.")
    premium: Amount = setting(0.0, "Of mass-lapse cover, paid at the start of each year.")
    term: int = setting(
        1, "The years that mass-lapse cover has left to run.", ge=1, le=100, unit="years"
    )

    @model_validator(mode="after")
    def _terms_fit_the_kind(self) -> Self:
        others = {name for names in OF_KIND.values() for name in names} - set(OF_KIND[self.kind])
        for name in sorted(others):
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} has no effect on a treaty of kind {self.kind}. Remove it")
        if self.kind == QUOTA_SHARE and "share" not in self.model_fields_set:
            raise ValueError("a quota share needs the share that is ceded, such as share = 0.6")
        if self.kind == SURPLUS and self.retention is None:
            raise ValueError(
                "a surplus needs the amount that is kept of each policy, such as retention = 100000"
            )
        if self.kind == MASS_LAPSE and self.attachment >= self.detachment:
            raise ValueError(
                f"the attachment, {self.attachment:.0%}, is not under the detachment, "
                f"{self.detachment:.0%}, so nothing is covered. Give both, as lapse rates"
            )
        return self
