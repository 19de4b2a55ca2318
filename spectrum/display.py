"""How an object shows itself in a notebook. Every text is escaped, as it may be a user's."""

import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

_MOST_ROWS = 40
_MOST_ITEMS = 6
_LONGEST_TEXT = 300


def card(heading: str, *parts: str) -> str:
    """A `heading` over `parts`, which are what `table` and `notes` return."""
    # These classes tell Jupyter's MathJax to leave a dollar sign alone.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{html.escape(heading)}</strong></p>{''.join(parts)}</div>"
    )


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """An HTML table of `rows`, cut short if they are many; nothing if there are none."""
    listed = list(rows)
    if not listed:
        return ""

    def line(tag: str, cells: Sequence[Any]) -> str:
        inner = (f'<{tag} style="text-align:left">{html.escape(brief(c))}</{tag}>' for c in cells)
        return f"<tr>{''.join(inner)}</tr>"

    body = "".join(line("td", row) for row in listed[:_MOST_ROWS])
    more = f"<p>and {len(listed) - _MOST_ROWS} more</p>" if len(listed) > _MOST_ROWS else ""
    return f"<table><thead>{line('th', headers)}</thead><tbody>{body}</tbody></table>{more}"


def notes(lines: Iterable[str]) -> str:
    """An HTML list of `lines`; nothing if there are none."""
    items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
    return f"<ul>{items}</ul>" if items else ""


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key of nested `settings`, with its value."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def brief(value: Any) -> str:
    """`value` as a short text."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        shown = [brief(item) for item in value[:_MOST_ITEMS]]
        return (
            "[" + ", ".join(shown + [f"... {len(value)} in all"] * (len(value) > len(shown))) + "]"
        )
    text = str(value)
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def one_line(kind: str, *facts: str) -> str:
    """The `repr` of an object of a `kind`."""
    text = " ".join("; ".join(fact for fact in facts if fact).split())
    return f"<{kind}: {brief(text)}>"
