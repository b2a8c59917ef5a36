"""Every stage, each after all that it can need."""

from solvnest.pipeline.stages import (
    agent,
    bridge,
    calibrate,
    compare,
    compress,
    curve,
    curve_fit,
    drivers,
    frontier,
    lsmc,
    nested,
    orsa,
    project,
    proxy,
    real_world,
    scenarios,
    scr,
    shocks,
    validate,
)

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
