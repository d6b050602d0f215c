"""Findings as one HTML page that needs no network and runs no script."""

import base64
from collections.abc import Iterable
from html import escape

from storvex import __version__
from storvex.report.findings import Facts, Findings, Picture, Table
from storvex.report.images import png

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { max-width: 54rem; margin: 2.5rem auto; padding: 0 1rem; color: #222; background: #fff;
  font: 16px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; color: #555; font-size: 1rem; font-weight: 600; }
h2 { margin: 2.2rem 0 .7rem; font-size: 1.15rem; }
.answer { margin: .3rem 0 1.2rem; font-size: 1.6rem; font-weight: 600; line-height: 1.3; }
.caveat { padding: .6rem 1rem; border-left: 4px solid #0072b2; background: #f0f6fa; }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .3rem 1.5rem; }
dt { font-weight: 600; }
dd { margin: 0; }
figure { margin: 2rem 0; break-inside: avoid; }
figcaption { margin-bottom: .4rem; }
img { width: 100%; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: right; }
th { border-color: #222; vertical-align: bottom; }
footer { margin-top: 2.5rem; color: #555; font-size: .85rem; }
"""


def page(findings: Findings) -> str:
    """The answer, then the pictures, the tables, the inputs and the assumptions."""
    parts = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _tag("title", findings.title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        _tag("h1", findings.title),
        _tag("p", findings.answer, "answer"),
        _facts(findings.facts),
        _tag("p", findings.caveat, "caveat"),
        *map(_figure, findings.pictures),
        *map(_table, findings.tables),
        _tag("h2", "Inputs"),
        _facts(findings.inputs),
        _tag("h2", "Assumptions"),
        f"<ul>{_tags('li', findings.assumptions)}</ul>",
        _tag("footer", f"Made by storvex {__version__}."),
        "</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _tag(name: str, text: str, kind: str = "") -> str:
    """All text enters the page here, or as an image's description."""
    opening = f'{name} class="{kind}"' if kind else name
    return f"<{opening}>{escape(text)}</{name}>"


def _tags(name: str, texts: Iterable[str]) -> str:
    return "".join(_tag(name, text) for text in texts)


def _facts(facts: Facts) -> str:
    return f"<dl>{''.join(_tag('dt', label) + _tag('dd', text) for label, text in facts)}</dl>"


def _figure(picture: Picture) -> str:
    data = base64.b64encode(png(picture)).decode()
    image = f'<img alt="{escape(picture.caption)}" src="data:image/png;base64,{data}">'
    return f"<figure>{_tag('figcaption', picture.caption)}{image}</figure>"


def _table(table: Table) -> str:
    rows = [_tags("th", table.header), *(_tags("td", row) for row in table.rows)]
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f'{_tag("h2", table.title)}\n<div class="table"><table>{body}</table></div>'
