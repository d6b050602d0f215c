import re
from pathlib import Path

import pytest

import storvex

LAYERS = ["cli", "report", "studies", "markets", "bess", "switching"]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_run_one_way(layer):
    above = "|".join(LAYERS[: LAYERS.index(layer)])
    upward = re.compile(rf"^\s*(from|import) storvex(\.| import )({above})\b", re.MULTILINE)
    files = list((Path(storvex.__file__).parent / layer).rglob("*.py"))
    assert files
    assert [file.name for file in files if upward.search(file.read_text(encoding="utf-8"))] == []


def test_types_are_installed():
    package = Path(storvex.__file__).parent
    assert (package / "py.typed").exists()
    stub = (package / "_core" / "__init__.pyi").read_text()
    compiled = {name for name in dir(storvex._core) if not name.startswith("_")} - {"storage"}
    assert set(re.findall(r"^(?:def|class) (\w+)", stub, re.MULTILINE)) == compiled
