"""Starting a chapter, and writing prose whose numbers come from its computation."""

import re
from inspect import cleandoc
from typing import Any

import matplotlib
from IPython.display import Markdown, display
from threadpoolctl import threadpool_limits

from missinglabels.display.style import STYLE
from missinglabels.notebooks.parameters import check_known, coerced, declared


def start(namespace: dict[str, Any]) -> None:
    """Set the plot style and check what papermill injected, of which it only warns itself."""
    from matplotlib import pyplot

    pyplot.close(pyplot.figure())  # the first figure resets the style to the notebook's own
    matplotlib.rcParams.update(STYLE)
    threadpool_limits(1)  # so that stored results do not depend on the number of cores

    history = namespace["In"]
    if len(history) < 3 or not history[-2].startswith("# Parameters\n"):
        return
    defaults, changed = declared(history[-3]), []
    for name, value in declared(history[-2]).items():
        check_known(name, defaults)
        namespace[name] = coerced(name, value, defaults[name])
        if namespace[name] != defaults[name]:
            changed.append(f"`{name}={namespace[name]!r}`")
    if changed:
        say(f"""
            **This copy was run with {", ".join(changed)}.** Its numbers, tables and figures are
            computed from those values. Its headings and commentary describe the defaults.
            """)


def say(text: str) -> None:
    """Show Markdown."""
    display(Markdown(cleandoc(text)))


def answer(*parts: str) -> None:
    """Show Markdown and tables, folded. Unlike a collapsed output, it stays so when rerun."""
    body = "\n\n".join(map(cleandoc, parts))
    say(f'<details class="answer"><summary>Show the answer</summary>\n\n{body}\n\n</details>')


def literal(text: object) -> str:
    """A user's text, made safe to put inside `say`."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).split()))


def verify(claim: str, holds: object) -> None:
    """Stop the build unless a check holds; otherwise tell the reader that it did."""
    if not holds:
        raise AssertionError(f"check failed: {claim}")
    say(f"✓ {claim}")
