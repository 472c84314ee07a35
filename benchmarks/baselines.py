"""What the model benchmarks share: real returns, and a call to an installed R package."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from arch.data import sp500

from tickvar.arrays import Floats

_LACKS_PACKAGE = 3


def percent_returns(count: int) -> Floats:
    """The newest daily log returns of the S&P 500 that arch ships."""
    return 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-count:]


def r_figure(package: str, code: str, sample: Floats) -> tuple[float | None, str]:
    """The last number that `code` prints, given the sample row by row as `y`, or why not.

    What stands before that number on its line is the note.
    """
    program = shutil.which("Rscript")
    if program is None:
        return None, "R is not installed"
    opening = (
        f'if (!requireNamespace("{package}", quietly = TRUE)) quit(status = {_LACKS_PACKAGE})\n'
        "y <- scan(commandArgs(TRUE)[1], quiet = TRUE)\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "baseline.R"), Path(folder, "sample.txt")
        script.write_text(opening + code)
        np.savetxt(data, sample)
        done = subprocess.run([program, script, data], capture_output=True, text=True, check=False)
    if done.returncode == _LACKS_PACKAGE:
        return None, f"R's {package} package is not installed"
    if done.returncode:
        return None, f"R failed: {' '.join(done.stderr.split())}"
    *note, figure = done.stdout.splitlines()[-1].split()
    return float(figure), " ".join(note)
