"""The templates' titles and captions. They are shortened from EIOPA's, whose codes prevail."""

TITLES = {
    "S.02.01": "Balance sheet",
    "S.12.01": "Life technical provisions",
    "S.13.01": "Projection of future gross cash flows",
    "S.22.01": "Impact of long-term guarantee measures and transitionals",
    "S.23.01": "Own funds",
    "S.25.01": "Solvency capital requirement, standard formula",
    "S.26.01": "SCR: market risk",
    "S.26.02": "SCR: counterparty default risk",
    "S.26.03": "SCR: life underwriting risk",
    "S.28.01": "Minimum capital requirement",
}
LINES = {
    "with_profit": "Insurance with profit participation",
    "unit_linked": "Index-linked and unit-linked insurance",
    "other_life": "Other life insurance",
}
FLOW_COLUMNS = {
    "with_profit": (11, 15, 20, 30),
    "unit_linked": (51, 55, 60, 70),
    "other_life": (91, 95, 100, 110),
}
FLOWS = ("guaranteed benefits", "discretionary benefits", "expenses", "premiums")
NET, GROSS = "Net solvency capital requirement", "Gross solvency capital requirement"
SHOCKED = {
    20: "Assets before the shock",
    30: "Liabilities before the shock",
    40: "Assets after the shock",
    50: "Liabilities after the shock, after loss absorption by technical provisions",
    60: NET,
    70: "Liabilities after the shock, before loss absorption by technical provisions",
    80: GROSS,
}
COLUMNS: dict[str, dict[int, str]] = {
    "S.02.01": {10: "Solvency II value", 20: "Statutory accounts value"},
    "S.12.01": {
        20: LINES["with_profit"],
        30: LINES["unit_linked"],
        40: "Unit-linked, without options and guarantees",
        50: "Unit-linked, with options or guarantees",
        60: LINES["other_life"],
        80: "Other life, with options or guarantees",
        150: "Total, life other than health",
    },
    "S.13.01": {
        column: f"{LINES[line]}: future {flow}"
        for line, columns in FLOW_COLUMNS.items()
        for column, flow in zip(columns, FLOWS, strict=True)
    }
    | {290: "Total recoverable from reinsurance"},
    "S.22.01": {
        10: "With long-term guarantee measures and transitionals",
        20: "Without the transitional on technical provisions",
        30: "Impact of the transitional on technical provisions",
        40: "Without the transitional on interest rates",
        50: "Impact of the transitional on interest rates",
        60: "Without the volatility adjustment and the transitionals",
        70: "Impact of a volatility adjustment of zero",
        80: "Without the matching adjustment and all the others",
        90: "Impact of a matching adjustment of zero",
        100: "Impact of all measures and transitionals",
    },
    "S.23.01": {
        10: "Total",
        20: "Tier 1, unrestricted",
        30: "Tier 1, restricted",
        40: "Tier 2",
        50: "Tier 3",
        60: "Reconciliation reserve",
    },
    "S.25.01": {30: NET, 40: GROSS, 100: "Value", 130: "Loss-absorbing capacity of deferred taxes"},
    "S.26.01": SHOCKED,
    "S.26.02": {50: "Loss given default", 60: "Probability of default", 70: NET, 80: GROSS},
    "S.26.03": SHOCKED,
    "S.28.01": {
        40: "Linear formula for life obligations",
        50: "Best estimate, net of reinsurance",
        60: "Capital at risk, net of reinsurance",
        70: "Overall MCR calculation",
    },
}
RISK_ROWS = {
    "market": "Market risk",
    "default": "Counterparty default risk",
    "life": "Life underwriting risk",
    "health": "Health underwriting risk",
    "non_life": "Non-life underwriting risk",
    "interest": "Interest rate risk",
    "interest_up": "Interest rate up shock",
    "interest_down": "Interest rate down shock",
    "equity_1": "Type 1 equity",
    "equity_2": "Type 2 equity",
    "currency_up": "Rise in foreign currencies",
    "currency_down": "Fall in foreign currencies",
    "lapse_up": "Increase in lapse rates",
    "lapse_down": "Decrease in lapse rates",
    "lapse_mass": "Mass lapse",
}
MCR_ROWS = {
    "guaranteed": "With-profit obligations, guaranteed benefits",
    "discretionary": "With-profit obligations, future discretionary benefits",
    "unit_linked": "Index-linked and unit-linked obligations",
    "other_life": "Other life obligations",
    "capital_at_risk": "Total capital at risk",
    "linear": "Linear MCR",
    "scr": "SCR",
    "cap": "MCR cap",
    "floor": "MCR floor",
    "combined": "Combined MCR",
    "absolute_floor": "Absolute floor of the MCR",
}
