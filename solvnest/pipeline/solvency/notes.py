"""What the standard formula assumes where the inputs are silent, with the amount at stake."""

from collections.abc import Iterator

from solvnest.alm.assets.lines import CASH, GOVERNMENT, UNRATED
from solvnest.alm.named_funds import SHAREHOLDER
from solvnest.alm.products.policies import of_product
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.registry import life_shocks
from solvnest.capital.standard_formula.submodules.concentration import in_scope, issuers
from solvnest.capital.standard_formula.submodules.indices import index_losses
from solvnest.capital.standard_formula.submodules.spread import exempt_governments
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.inputs.published import currency_notes
from solvnest.pipeline.solvency.asset_notes import on_derivatives, on_loans, on_units
from solvnest.pipeline.solvency.company_notes import company_notes
from solvnest.pipeline.solvency.outside_notes import on_outside_shocks, on_scaled_shocks
from solvnest.wording import counted


def formula_notes(inputs: Inputs, rules: law.RuleSet) -> Iterator[str]:
    """The notes of any stage that gives a solvency ratio."""
    given = inputs.config.scr
    projected = {shock.name for shock in life_shocks(inputs.portfolio)}
    for name, amount in given.modules:
        if amount and name in projected:
            yield f"scr.modules.{name} of {amount:,.0f} is added to the charge that is projected."
    if amounts := [name for name, amount in given.modules if amount and name not in projected]:
        yield f"These modules are not modelled, and are taken as given: {', '.join(amounts)}."
    if abs(given.symmetric_adjustment) > rules.symmetric_limit:
        yield f"The symmetric adjustment is held at its limit of {rules.symmetric_limit:.0%}."
    yield from currency_notes(inputs.config, inputs.curves)
    yield from _on_assets(inputs)
    yield from on_derivatives(inputs.assets, given)
    yield from on_loans(inputs.assets)
    yield from on_units(inputs.portfolio)
    yield from _on_policies(inputs)
    yield from on_outside_shocks(inputs)
    if given.sensitivities:
        yield from on_scaled_shocks(inputs, "a sensitivity to deaths, lapses or an index")
    yield from _on_the_company(inputs)
    yield from company_notes(inputs)


def _on_assets(inputs: Inputs) -> Iterator[str]:
    assets, given = inputs.assets, inputs.config.scr
    value, cash, exempt = (
        assets.market_value,
        assets.asset_class == CASH,
        exempt_governments(assets),
    )
    if (stateless := exempt & (assets.country == "")).any():
        yield (
            f"{counted(int(stateless.sum()), 'government bond has', 'government bonds have')} no "
            f"country, so {value @ stateless:,.0f} is taken to be exempt from the spread and "
            "concentration charges. Only EEA states in their own currency are: give the country."
        )
    if (
        unsure := (assets.asset_class == GOVERNMENT) & ~assets.domestic & (assets.currency == "")
    ).any():
        yield (
            f"Government bonds worth {value @ unsure:,.0f} have no currency, so they are taken to "
            f"be in {given.currency.upper()}, which is not their state's, and are charged as "
            "corporate. Give their currency."
        )
    if (unnamed := (issuers(assets) == "") & in_scope(assets) & ~exempt).any():
        yield (
            f"{counted(int(unnamed.sum()), 'asset line has', 'asset lines have')} no issuer, so "
            f"{value @ unnamed:,.0f} bears no concentration charge."
        )
    if (unrated := cash & (assets.rating == UNRATED) & (value > 0)).any():
        yield (
            f"Unrated cash of {value @ unrated:,.0f} is taken to be at a bank that meets its "
            "solvency rules."
        )
    rows = inputs.portfolio.policies
    in_units = of_product(inputs.products, rows, lambda product: sum(product.unit_linked_mix[:2]))
    equity = value @ (index_losses(assets, 1.0) - index_losses(assets, 0.0))
    equity += given.other_assets_as("equity")
    equity += in_units @ rows.unit_linked_reserve
    if equity and "symmetric_adjustment" not in given.model_fields_set:
        yield (
            "scr.symmetric_adjustment is not set, and is taken as 0. Each point of it moves the "
            f"shock to equity by {0.01 * equity:,.0f}. EIOPA publishes it monthly."
        )


def _on_policies(inputs: Inputs) -> Iterator[str]:
    given, rows = inputs.config.scr, inputs.portfolio.policies
    if given.earned_premiums is None and not rows.only_units.all():
        written = rows.reserve @ (rows.seniority == 0)
        evidence = (
            f"Policies under a year old hold {written:,.0f}, which would be charged up to "
            f"{2 * law.OPERATIONAL_PREMIUMS * written:,.0f}."
            if written
            else "The charge is 4% of them, or up to 8% if they grow."
        )
        yield (
            "scr.earned_premiums is not set, so operational risk uses year 1's regular premiums, "
            f"and no single premium. {evidence} Set it, and scr.prior_earned_premiums."
        )
    elif given.earned_premiums and given.prior_earned_premiums is None:
        yield (
            "scr.prior_earned_premiums is not set, so premiums are taken not to have grown. Growth "
            f"could add up to {law.OPERATIONAL_PREMIUMS * given.earned_premiums:,.0f} to "
            "operational risk."
        )
    if given.unit_linked_expenses is None and rows.unit_linked_reserve.any():
        yield (
            "scr.unit_linked_expenses is not set, so operational risk takes a quarter of year 1's "
            f"expenses and commissions on units of {rows.unit_linked_reserve.sum():,.0f}."
        )
    locked = of_product(inputs.products, rows, lambda p: p.kind == "term" and not p.surrenderable)
    if premiums := rows.premium @ locked:
        yield (
            f"Term cover with premiums of {premiums:,.0f} a year is not surrenderable, so it bears "
            "no mass lapse. If its holders may stop paying, remove that setting."
        )


def _on_the_company(inputs: Inputs) -> Iterator[str]:
    given = inputs.config.scr
    has_own_assets = any(each.name == SHAREHOLDER for each in inputs.portfolio.funds)
    if "other_assets" not in given.model_fields_set and not has_own_assets:
        yield (
            "scr.other_assets is not set, so the company is taken to own nothing outside the fund"
            + "s" * (len(inputs.portfolio.funds) > 1)
            + ", and to owe nothing" * ("other_liabilities" not in given.model_fields_set)
            + ". Any such amount moves own funds one for one."
        )
    elif given.other_assets and "other_assets_risk" not in given.model_fields_set:
        yield (
            f"scr.other_assets of {given.other_assets:,.0f} are charged as receivables that are "
            f"not overdue: {law.RECEIVABLES_SHOCK * given.other_assets:,.0f} before "
            "diversification. Set scr.other_assets_risk, or list investments in the asset file."
        )
    tables = (inputs.config.fund, *inputs.config.funds.values())
    if not any("tax_rate" in each.model_fields_set for each in tables):
        yield "fund.tax_rate is not set, so no deferred tax comes off own funds or off the SCR."
