"""The HTML report and CSV output keep text as text."""

import csv
import io
from html.parser import HTMLParser

import numpy as np
import pandas as pd

from storvex.report.findings import Findings, Picture, Table
from storvex.report.page import page
from storvex.report.spreadsheet import csv_text


def parsed(html):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(html)
    return tags, texts


def findings(text):
    pictures, tables = (
        [Picture(text, [lambda ax: ax.plot([1, 2])])],
        [Table(text, [text], [[text]])],
    )
    return Findings(text, text, [(text, text)], text, pictures, tables, [(text, text)], [text])


def test_no_text_becomes_markup():
    marked = 'a "<b>bold</b>" &amp; </title>'
    tags, texts = parsed(page(findings(marked)))
    plain_tags, plain_texts = parsed(page(findings("plain")))
    assert [tag for tag, _ in tags] == [tag for tag, _ in plain_tags]
    assert texts == [marked if text == "plain" else text for text in plain_texts]
    assert dict(tags)["img"]["alt"] == marked


def test_the_page_needs_no_other_file():
    tags, _ = parsed(page(findings("plain")))
    links = [at[key] for _, at in tags for key in ("src", "href") if key in at]
    assert [link[:26] for link in links] == ["data:image/png;base64,iVBO"]
    assert "script" not in dict(tags)


def test_csv_holds_no_formula_and_loses_no_digit():
    time = pd.Timestamp("2025-10-26 02:00+01:00")
    texts = ["=1+1", " +1", "-a", "@b", "\tc", 'a,"b"\n', None]
    numbers = [-1 / 3, np.float64(2.5), np.nan, -0.0, 7, 1e-300, time]
    rows = list(csv.reader(io.StringIO(csv_text({"=name": texts, "number": numbers}))))
    assert rows == [
        ["'=name", "number"],
        ["'=1+1", "-0.3333333333333333"],
        ["' +1", "2.5"],
        ["'-a", ""],
        ["'@b", "0.0"],
        ["'\tc", "7"],
        ['a,"b"\n', "1e-300"],
        ["", "2025-10-26T02:00:00+01:00"],
    ]
