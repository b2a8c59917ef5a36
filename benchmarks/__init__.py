"""Speed, memory and accuracy against their targets. `python -m benchmarks [NAME ...]` runs them."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
