"""One path's accounts, laid out so that every total can be added up by hand."""

import pandas as pd

from solvnest.report.layout import Money, money_in, show_table

RATES = ("one_year_rate", "ten_year_rate", "market_rate", "credited_rate")
LEVELS = ("deflator", "equity_index", "property_index")
# Under each heading: signed lines, and running totals ("=").
STATEMENTS = {
    "Cash flows": ("premiums", "-deaths", "-lapses", "-maturities", "-annuities", "-floors",
                   "-cash_bonuses", "-social_levies", "-expenses", "-commissions",
                   "=net_cash_flow"),
    "Income statement": (
        "bond_income", "dividends_and_rent", "cash_interest", "hedge_income", "realised_gains",
        "-investment_expenses", "-impairment_charge", "-liquidity_charge", "=financial_income",
        "-guaranteed_interest", "-fees",
        "-profit_sharing", "=financial_margin", "technical_margin", "expense_margin",
        "=result", "-tax", "-retained_result", "-capital_injected", "=paid_to_the_shareholder",
    ),
    "Assets, at book value": ("bonds_book", "equity_book", "property_book", "funds_book",
                              "-impairment_provision", "hedges_book", "cash",
                              "unit_linked_assets", "=total_assets"),
    "Liabilities": ("reserves", "unit_linked_reserves", "profit_sharing_reserve",
                    "capitalisation_reserve", "liquidity_provision", "book_equity",
                    "=total_liabilities"),
    "For the record": ("legal_minimum", "bonus_credited", "bonds_market", "equity_market",
                       "property_market", "funds_market", "hedges_market", "credit_losses"),
}  # fmt: skip


def show_trace(table: pd.DataFrame) -> None:
    """Print one path's scenario, cash flows, income statement and balance sheet, by year.

    Lines that are zero throughout are left out. Totals are added up here, from the lines.
    """
    table = table[~table["wind_up"].astype(bool)]
    balance = table[["reserves", "unit_linked_reserves", "book_equity"]].sum(axis=1)
    money, unit = money_in(balance.max())

    def row(label: str, values: pd.Series, form: Money) -> tuple[str, ...]:
        return label.replace("_", " "), *("" if pd.isna(each) else form(each) for each in values)

    rows: list[tuple[str, ...]] = [("Scenario",)]
    rows += [row(f"  {name}", table[name], "{:.2%}".format) for name in RATES]
    rows += [row(f"  {name}", table[name], "{:.4f}".format) for name in LEVELS]
    for heading, lines in STATEMENTS.items():
        rows.append((heading,))
        total = pd.Series(0.0, table.index)
        for line in lines:
            if line[0] == "=":
                rows.append(row(f"= {line[1:]}", total, money))
                continue
            values = -table[line[1:]] if line[0] == "-" else table[line]
            total = total + values
            if values.abs().max() > 0:
                rows.append(row(f"  {line.lstrip('-')}", values, money))
    show_table(f"Year{unit}", [str(year) for year in table["year"]], rows)
