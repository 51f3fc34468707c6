"""Putting the page, its scripts and its data into one file."""

import html
import json
import re
from importlib.resources import files
from pathlib import Path

from ...extras import require
from ...optimizer.checkpoint import write_atomically
from ..replay import State
from .contents import contents_of

_SCRIPTS = ("page.js", "learned.js")


def write_report(state: State, study: Path, runs_folder: Path, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.resolve() == study:
        raise ValueError(f"{path} is not a report's name: end it in .html")
    plotly = require("plotly.offline", "report").get_plotlyjs()
    here = files(__package__)
    # As JSON with "<" escaped, no name can end the script that holds it.
    data = json.dumps(contents_of(state, runs_folder), allow_nan=False).replace("<", "\\u003c")
    parts = {
        "title": html.escape(study.name),
        "plotly": plotly,
        "data": data,
        "script": "".join(here.joinpath(name).read_text("utf-8") for name in _SCRIPTS),
    }
    page = here.joinpath("page.html").read_text("utf-8")
    page = re.sub(r"\$(title|plotly|data|script)\b", lambda found: parts[found[1]], page)
    write_atomically(path, [page.encode(errors="replace")])
