"""Where the real files are that the project may not redistribute."""

import os
from pathlib import Path

PUBLIC_DATA = Path(os.environ.get("SOLVNEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
