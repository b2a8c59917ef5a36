"""Settings of the proxies of the loss."""

from typing import Annotated, Literal

from pydantic import Field

from solvnest.pipeline.losses.settings.sizes import MOST_INNER, MOST_OUTER, Paired
from solvnest.pipeline.settings.fields import Decimal, Section, setting, within


class LsmcSettings(Section):
    """`[lsmc]`: the fitting points and the polynomial of least-squares Monte Carlo."""

    outer: int = setting(2048, "Fitting points.", ge=32, le=MOST_OUTER)
    inner: Paired = setting(
        128, "Paths for each. The engine takes as long for fewer than 64.", ge=2, le=MOST_INNER
    )
    design: Literal["ellipsoid", "box"] = setting(
        "ellipsoid",
        "The region that Sobol points fill. With the ellipsoid, a quarter go near the quantile.",
    )
    basis: Literal["legendre", "ordinary", "chebyshev", "hermite", "laguerre"] = setting(
        "legendre", "As `fit --basis`."
    )
    weighted: bool = setting(False, "As `fit --weighted`.")
    method: Literal["adaptive", "full", "forward", "backward", "stepwise"] = setting(
        "adaptive", "As `fit --method`."
    )
    criterion: Literal["aic", "bic", "cp"] = setting("bic", "As `fit --criterion`.")
    degree: int = setting(5, "The highest total degree of a term.", ge=1, le=12)
    compare: bool = setting(
        False, "Also fit every basis by every method, at each degree from 2 up to `degree`."
    )


class CurveFitSettings(Section):
    """`[curve_fit]`: the nodes of curve fitting, and how they are joined."""

    outer: int = setting(192, "Nodes. A third are put near the quantile.", ge=12, le=2000)
    inner: Paired = setting(4096, "Paths, the same for every node.", ge=4, le=MOST_INNER)
    method: Literal["kriging", "radial-basis", "polynomial"] = setting(
        "kriging", "How nodes are joined."
    )


class LossSettings(Section):
    """`[losses]`: a proxy's validation, its reverse stress tests and its hedges."""

    points: int = setting(
        2**20, "Scenarios on which `lsmc` and `curve-fit` read their proxy.", ge=16384, le=2**24
    )
    validation_inner: Paired = setting(
        4096, "Paths at each validation point.", ge=16, le=MOST_INNER
    )
    tolerance: Annotated[Decimal, within(0.0, 1.0)] = setting(
        0.02,
        "The error allowed there beyond noise, as a share of net asset value, or of the SCR if "
        "that is larger.",
    )
    against_nested: bool | None = setting(
        None,
        "Also check the proxy on the points of `nested`. By default, if `close.stages` has that "
        "stage and its points are drawn towards the tail or come from a file.",
    )
    breaches: tuple[Annotated[float, Field(gt=0)], ...] = setting(
        (), "Losses whose most likely scenario is wanted, as well as the SCR's.", max_length=50
    )
    hedge_strike: Annotated[Decimal, within(0.3, 1.5)] = setting(
        0.9, "Of a one-year put on equity, over the forward."
    )
    hedge_shares: tuple[Annotated[Decimal, within(0.0, 2.0)], ...] = setting(
        (0.25, 0.5, 1.0), "The shares of the fund's equity that the put might cover.", max_length=10
    )
