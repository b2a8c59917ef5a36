"""Stepwise selection's memory, and `fit` with its defaults on three insurers' published results."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, run_command
from solvnest.pipeline.commands.proxy_files import predict_file
from tests.public import PUBLIC_DATA

# Mean absolute errors to beat: those of ridges with no folds, and our aim on the tail.
TARGETS = {
    1: {"validation": 0.0144, "nested": 0.020},
    2: {"validation": 0.0090},
    3: {"validation": 0.0192},
}


def measure(folder: Path) -> Iterator[Row]:
    model = folder / "model.json"
    for portfolio, targets in TARGETS.items() if PUBLIC_DATA.is_dir() else ():
        data = PUBLIC_DATA / f"lsmc/portfolio{portfolio}"
        inputs, outputs = data / "train_input_RECONSTRUCTED.csv", data / "train_result.csv"
        run_command("fit", "--inputs", inputs, "--outputs", outputs, "--out", model)
        for name, target in targets.items():
            found = predict_file(model, data / f"{name}_input.csv", None)[0]["prediction"]
            errors = found - pd.read_csv(data / f"{name}_result.csv").iloc[:, 1]
            points = "tail" if name == "nested" else name
            yield (
                f"Portfolio {portfolio}: mean absolute error at {points} points; mean error",
                f"{errors.abs().mean():.4f}; {errors.mean():+.4f}",
                str(target),
            )

    rng = np.random.default_rng(1)
    points = pd.DataFrame(rng.uniform(-1, 1, (100_000, 8)), columns=list("abcdefgh"))
    values = np.log1p(np.exp(points @ np.linspace(0.3, 2, 8))) + rng.normal(0, 0.1, len(points))
    points.to_csv(folder / "x.csv")
    values.rename("value").to_csv(folder / "y.csv")
    files = ("--inputs", folder / "x.csv", "--outputs", folder / "y.csv", "--out", model)
    seconds, peak = run_command("fit", *files, "--method", "stepwise", "--degree", 6)
    yield (
        "Stepwise on 100,000 points, 8 factors, degree 6",
        f"{seconds:.0f} s, {peak / 1e9:.2f} GB",
        "4 GB",
    )
