import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of market data and reference values, which lies beside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the folder ../shared of market data and reference values is absent")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference" / "values.json").read_text())
