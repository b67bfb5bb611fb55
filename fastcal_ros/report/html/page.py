"""The frame of a self-contained HTML page, for any command's report. All plain text is escaped here."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterable, Sequence
from typing import Literal

from fastcal_ros import __version__
from fastcal_ros.report.text import printable

Tone = Literal["good", "caution", "bad", "neutral"]

# What a page's pictures may take together. Base64 adds a third, and the page stays under 5 MB.
PICTURE_BYTES = 3_200_000

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { margin: 0; background: #f3f5f7; color: #1d2733; font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
main { display: grid; grid-template-columns: minmax(0, 1fr); gap: 16px }
main { max-width: 1040px; margin: 0 auto; padding: 20px 16px }
section, header { background: #fff; border: 1px solid #dde2e8; border-radius: 8px; padding: 18px 24px }
header { border-top: 6px solid var(--tone) }
h1 { margin: 0; font-size: 26px; color: var(--tone) }
h2 { margin: 0 0 8px; font-size: 20px }
p { margin: 6px 0 }
.good { --tone: #17753c; --tint: #e6f4ea }
.caution { --tone: #915b00; --tint: #fdf3dc }
.bad { --tone: #b3261e; --tint: #fce9e7 }
.neutral { --tone: #566372; --tint: #eef1f4 }
.note { background: var(--tint); border-left: 4px solid var(--tone); padding: 6px 12px }
.badge { color: var(--tone); background: var(--tint); border-radius: 12px; padding: 2px 10px; font-weight: 600 }
.scroll { overflow-x: auto; margin: 10px 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; overflow-wrap: break-word }
th, td { padding: 5px 10px; text-align: right; border-bottom: 1px solid #e8ecf0 }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
th, footer, figcaption, .aside { color: #566372; font-size: 13px }
figcaption b { color: #1d2733; font-size: 15px; display: block }
.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 20px 24px; margin-top: 16px }
figure { margin: 0; break-inside: avoid }
figure.wide { grid-column: 1 / -1 }
img { width: 100%; display: block; margin-top: 6px }
a { color: #1f66b0 }
@media (max-width: 700px) { .figures { grid-template-columns: 1fr } }
"""


class Html(str):
    """Markup that is ready. Any other string is text."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    """A trailing underscore is dropped from an attribute's name, as in `class_`."""
    listed = "".join(f' {key.rstrip("_")}="{html.escape(printable(value))}"' for key, value in attributes.items())
    inner = "".join(part if isinstance(part, Html) else html.escape(printable(part)) for part in content)
    return Html(f"<{name}{listed}>" if name in ("img", "meta", "link") else f"<{name}{listed}>{inner}</{name}>")


def page(title: str, verdict: Html, sections: Iterable[Html]) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", Html(_STYLE)),
    )
    body = tag("body", tag("main", verdict, *sections, tag("footer", f"fastcal {__version__}")))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def verdict(tone: Tone, headline: str, *content: Html) -> Html:
    return tag("header", tag("h1", headline), *content, class_=tone, id="verdict")


def note(tone: Tone, text: str, label: str = "") -> Html:
    return tag("p", *([tag("b", label), " "] if label else []), text, class_=f"note {tone}")


def badge(tone: Tone, text: str) -> Html:
    return tag("span", text, class_=f"badge {tone}")


def aside(text: str) -> Html:
    return tag("p", text, class_="aside")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    head = tag("tr", *(tag("th", heading) for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", head, *body), class_="scroll")


def figure(title: str, caption: str, png: bytes | None, wide: bool = False) -> Html:
    """With no picture, the caption says why."""
    parts = [tag("figcaption", tag("b", title), caption)]
    if png is not None:
        parts.append(tag("img", alt=title, src=f"data:image/png;base64,{base64.b64encode(png).decode()}"))
    return tag("figure", *parts, class_="wide" if wide else "half")


def figures(*content: Html) -> Html:
    return tag("div", *content, class_="figures")
