"""Every stage, each after all that it can need."""

from solvnest.pipeline.allocation.stages import agent, drivers, frontier
from solvnest.pipeline.losses.stages import curve_fit, lsmc, nested, shocks
from solvnest.pipeline.market.stages import calibrate, curve, real_world, scenarios, validate
from solvnest.pipeline.orsa.stages import orsa
from solvnest.pipeline.recurrent.stages import proxy
from solvnest.pipeline.solvency.stages import bridge, scr
from solvnest.pipeline.valuation.stages import compare, compress, project

STAGES = {
    module.STAGE.name: module.STAGE
    for module in (
        curve,
        calibrate,
        scenarios,
        validate,
        real_world,
        compress,
        project,
        scr,
        shocks,
        nested,
        lsmc,
        curve_fit,
        proxy,
        orsa,
        frontier,
        drivers,
        agent,
        bridge,
        compare,
    )
}
