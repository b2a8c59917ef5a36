"""What a run says of the policies that it could not take as they stand."""

import re
from collections import Counter
from collections.abc import Sequence

from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import NO_TERM, Policies
from solvnest.pipeline.valuation.inputs.contract_terms import AT_STAKE, OWN_RATES, TERMS
from solvnest.storage.findings import Findings
from solvnest.wording import counted

# What is done with awkward rows, as it is said of one and of several. Each is counted and reported.
REMARKS = {
    "age": "{has|have} an age that is not whole, and {takes|take} the nearest",
    "seniority": "{has|have} a seniority that is not whole, and {takes|take} completed years",
    "unborn": "{has|have} a seniority above {its|their} age. Check that the two are not swapped",
    "term": "{has|have} a term that is not whole, and {takes|take} the nearest",
    "due": "{is|are} already at {its|their} term, and {reaches|reach} it at the valuation date. "
    'A policy that has no term takes a blank, or "whole life", and not 0',
    "for_life": "{has|have} a code for no term, such as 999, and {is|are} taken as whole life",
    "by_age": "{has|have} a code for no term, such as 999, and {ends|end} at {its|their} "
    "product's term_age",
    "high": "{has|have} a guaranteed rate above 5%. Check that it was not typed in percent",
    "count": "{has|have} no count, and {counts as one policy|count as one policy each}",
    "reserve": "{gives|give} a reserve but {is|are} not savings, so it is worked out afresh",
    "generation": "{was|were} born outside {its|their} table's generations, and {takes|take} the "
    "nearest",
    "oldest": "{is|are} at or past the end of {its|their} mortality table, and {dies|die} in the "
    "first year",
    "temporary": "{is an annuity|are annuities} with a term, and {stops|stop} there",
    "idle_original_term": "{is an annuity|are annuities} with an original_term, which is not read, "
    "and {runs|run} for life. For a temporary annuity, give the years to go as term",
    "premium_term": "{has|have} a premium term that is not whole, and {takes|take} the nearest",
    "no_premium_term": "{has|have} a premium but a premium term of 0, and {pays|pay} no more. If "
    "premiums go on to the term, empty the cell",
    "guarantee_years": "{has|have} guarantee years that are not whole, and {takes|take} the "
    "nearest",
    "no_guarantee_years": "{has|have} 0 guarantee years, and {takes|take} later_guaranteed_rate "
    "from now on. For a guarantee that never ends, empty the cell",
    "period": "{has|have} a deferral or years certain that are not whole, and {takes|take} the "
    "nearest",
    "spouse_sex": "{has|have} a reversion and no spouse_sex, and {takes|take} the other sex",
    "child": "{has|have} a reversion to someone under 18, which is paid for the whole of that life",
    **{
        f"idle_{name}": f"{{gives|give}} {name} on a product that has no use for it"
        for name in (*TERMS, *OWN_RATES, "guarantee_years")
    },
    "id": "{repeats|repeat} the id of another row. {Both|All} are kept",
}
AMOUNTS = {
    "period": "of annuities a year",
    "premium_term": "of premiums a year",
    "guarantee_years": "of reserves",
}
FORMS = re.compile(r"\{(.*?)\|(.*?)\}")


def tell_remarks(remarks: Counter[str], findings: Findings) -> None:
    """Say each of the `REMARKS` that was counted. A figure that is not read is a warning."""
    for name in (name for name in +remarks if name in REMARKS):
        count, amount = remarks[name], remarks[name + AT_STAKE]
        remark = FORMS.sub(r"\1" if count == 1 else r"\2", REMARKS[name])
        stake = f" That is {amount:,} {AMOUNTS[name.removeprefix('no_')]}." if amount else ""
        tell = findings.warn if name.startswith("idle_") else findings.note
        tell(f"Policies: {counted(count, 'row')} {remark}.{stake}")


def tell_of_terms(rows: Policies, products: Sequence[Product], findings: Findings) -> None:
    """Say where a product's terms reach no policy, or rest on a convention, with the amounts."""
    for number, product in enumerate(products):
        if not (product.later_guaranteed_rate or product.issue_expense or product.unit_bonus):
            continue
        mine, place = rows[rows.product == number], f"products.{product.name}"
        other = mine.guaranteed_rate != product.later_guaranteed_rate
        if (
            product.later_guaranteed_rate
            and other.any()
            and (mine.guarantee_years == NO_TERM).all()
        ):
            findings.warn(
                f"{place}.later_guaranteed_rate went unused: no policy has "
                f"guarantee_years, so {mine.reserve @ other:,.0f} keeps its guarantee for ever."
            )
        if cost := product.issue_expense * (mine.count @ mine.is_new):
            findings.note(
                f"{place}: policies whose seniority is exactly 0 start today, and bear "
                f"{cost:,.0f} of issue_expense. If that is paid already, give their issue_date."
            )
        if product.unit_bonus and not product.switches:
            top = max(bonus for _, bonus in product.unit_bonus)
            earned, most = mine.reserve @ mine.unit_bonus, top * mine.reserve.sum()
            findings.note(
                f"{place}.unit_bonus: each policy keeps the step that it is on today, however its "
                f"share in units moves. The bonus is {earned:,.0f} a year, and would be "
                f"{most:,.0f} with all on the top step."
            )
