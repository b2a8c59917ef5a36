"""Every stage, each after all that it can need."""

from solvnest.pipeline.stages import (
    bridge,
    calibrate,
    compare,
    compress,
    curve,
    project,
    real_world,
    scenarios,
    scr,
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
        bridge,
        compare,
    )
}
