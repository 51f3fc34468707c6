"""One design, laid out for a person to read."""

import shutil
import textwrap
from typing import Any

from ltppm_ask_tell.cli.messages import printable
from ltppm_ask_tell.study.definition import Definition
from ltppm_ask_tell.study.rows import Row

_WIDEST_NAME, _WIDEST_PAGE = 24, 100


def sheet_of(row: Row, definition: Definition) -> str:
    """`row` has a key for each element of an array."""
    values = definition.front_arrays.gathered(row, list)
    owner, entries = definition.arrays.owner, []
    own_columns = [name for name in row if name not in definition.taken_names]
    shown = [*definition.outputs.names, *definition.encoding.columns, *own_columns]
    for name in definition.arrays.owners(shown):
        text = _shown(values[name], values.get(definition.error_names.get(name, "")))
        own = ", ".join(str(each) for each in definition.limits if owner(each.name) == name)
        entries.append((printable(name), printable(f"{text}  ({own})" if own else text)))
    indent = min(max(len(name) for name, _ in entries), _WIDEST_NAME) + 4
    width = max(min(shutil.get_terminal_size().columns, _WIDEST_PAGE), indent + 20)
    lines = ["An added design" if row["id"] is None else f"Design {row['id']}"]
    for name, text in entries:
        lines += textwrap.wrap(
            text, width, initial_indent=f"  {name}  ".ljust(indent), subsequent_indent=" " * indent
        )
    return "\n".join(lines) + "\n"


def _shown(value: Any, error: Any = None) -> str:
    if isinstance(value, list):
        text = " ".join(f"{each:.4g}" if type(each) is float else _shown(each) for each in value)
        has_extent = len(value) > 4 and all(type(each) in (int, float) for each in value)
        return f"from {min(value):.6g} to {max(value):.6g}: {text}" if has_extent else text
    if value is None:
        return "-"
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return f"{text} ± {error:.2g}" if error else text
