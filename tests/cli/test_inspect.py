"""`storvex inspect`, and what it shares with the other commands that read a file."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from storvex.cli import main
from storvex.cli.files import PriceFile

LONG = """time;area;price [/bold] :zap: [EUR/MWh]
01/02/2024 00:00;DK 1;1.000
01/02/2024 00:00;DK 2;7
01/02/2024 01:00;DK 1;2.000
01/02/2024 03:00;DK 1;6.000
"""
SETTLED = ["--where", "area=DK 1", "--dayfirst", "--decimal", ",", "--tz", "Europe/Copenhagen"]


@pytest.fixture
def inspect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def inspect(text, *arguments):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return CliRunner().invoke(main, ["inspect", *arguments], catch_exceptions=False)

    return inspect


def two_hours(header, day=15):
    return f"time,{header}\n2024-01-{day} 22:00,0.5\n2024-01-{day} 23:00,1.5\n"


def test_text(inspect):
    result = inspect(LONG, "a.csv", *SETTLED)
    text = " ".join(result.stdout.split())
    assert result.exit_code == 0
    for part in (
        "Column price [/bold] :zap: [EUR/MWh] Unit EUR/MWh Zone Europe/Copenhagen Step 1h",
        "Span 2024-02-01 00:00+01:00 to 2024-02-01 04:00+01:00, 4 intervals",
        "no value in 1 of 4 intervals 2024-02-01 02:00+01:00 to 2024-02-01 03:00+01:00",
        "pass --stamps 'end'",
    ):
        assert part in text


def test_json(inspect):
    facts = json.loads(inspect(LONG, "a.csv", *SETTLED, "--stamps", "end", "--json").output)
    assert facts["start"] == "2024-01-31T23:00:00+01:00"
    assert (facts["intervals"], facts["missing"], facts["mean"]) == (4, 1, 3000)


@pytest.mark.parametrize(
    ("unit", "mean", "new"),
    [
        ("EUR/kWh", 1000, "EUR/MWh"),
        ("p/kWh", 10, "GBP/MWh"),
        ("ct/kWh", 10, "/MWh"),
        ("kW", 0.001, "MW"),
        ("kEUR/MWh", 1000, "EUR/MWh"),
        ("1000 $/MWh", 1000, "$/MWh"),
        ("m€/Wh", 1000, "EUR/MWh"),
        ("M€/GWh", 1000, "EUR/MWh"),
        ("EUR/Wh", 1_000_000, "EUR/MWh"),
        ("paise/kWh", 10, "/MWh"),
    ],
)
def test_units_are_converted_aloud(inspect, unit, mean, new):
    facts = json.loads(inspect(two_hours(f"x ({unit})"), "a.csv", "--column", "x", "--json").output)
    assert (facts["mean"], facts["unit"]) == (mean, new)
    assert facts["assumptions"][-1].startswith("Converted from")
    assert facts["assumptions"][-1].endswith(f"to {new}: multiplied by {mean:,}.")


def test_several_files_and_a_pattern(inspect, tmp_path):
    (tmp_path / "b.csv").write_text(two_hours("price", 16))
    for paths in (["a.csv", "b.csv"], ["*.csv"]):
        assert json.loads(inspect(two_hours("price"), *paths, "--json").output)["intervals"] == 26


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["absent.csv"], "No such file: absent.csv"),
        (["."], "folder"),
        (["a.csv"], "--dayfirst or --monthfirst"),
        (["a.csv", "--dayfirst"], "--decimal '.' or --decimal ','"),
        (["a.csv", "--dayfirst", "--decimal", ","], "--where 'area=DK 1'"),
        (["a.csv", "--column", "[red]"], "no column '[red]'. --column can choose"),
        (["a.csv", "--where", "area"], "NAME=VALUE"),
        (["a.csv", "--where", "a=1", "--where", "a=2"], "two values"),
        (["a.csv", "--tz", "Mars"], "'Europe/Berlin'"),
    ],
)
def test_mistakes(inspect, arguments, advice):
    result = inspect(LONG, *arguments, "--json")
    assert result.exit_code == 2
    assert advice in result.output


def test_a_file_cannot_steer_the_terminal(inspect):
    assert "price\ufffd[2J" in inspect(two_hours("price\x1b[2J"), "a.csv").output


def test_other_columns_of_the_file(tmp_path):
    (tmp_path / "a.csv").write_text(two_hours("load (MW)"))
    file = PriceFile((str(tmp_path / "a.csv"),), "load", {})
    assert list(file.series("load", "--demand-column")) == [0.5, 1.5]
    with pytest.raises(ValueError, match="--demand-column can choose"):
        file.series("demand", "--demand-column")
    with pytest.raises(ValueError, match="in MW, so it holds no prices"):
        file.prices()


def test_help_needs_no_pandas():
    command = [sys.executable, "-X", "importtime", "-m", "storvex", "inspect", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--where NAME=VALUE" in result.stdout
    assert "pandas" not in result.stderr
