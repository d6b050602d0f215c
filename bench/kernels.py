"""The hot kernels beside this CPU's measured peak of multiply-adds."""

import os
import subprocess
import tempfile
from pathlib import Path

from storvex import _core

FLAGS = {
    "portable": ["-DWIDTH=2"],
    "avx2": ["-DWIDTH=4", "-mavx2", "-mfma"],
    "avx512": ["-DWIDTH=8", "-mavx512f", "-mfma"],
}


def run() -> None:
    here = Path(__file__).parent
    core = here.parent / "cpp"
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "kernels")
        compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-O3", "-ffp-contract=fast"]
        sources = [f"-I{core}/include", f"-I{core}/src", here / "kernels.cpp", "-o", program]
        subprocess.run([*compiler, *FLAGS[_core.instruction_sets()[-1]], *sources], check=True)
        subprocess.run([program], check=True)
