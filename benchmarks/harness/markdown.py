"""Tables of figures."""

import math

MISSING = "-"


def figure(value):
    if isinstance(value, str):
        return value
    if math.isnan(value):
        return MISSING
    if isinstance(value, int) or 1000 <= abs(value) < math.inf:
        return f"{value:,.0f}"
    return f"{value:.3g}"


def decimals(value, places=3):
    return MISSING if math.isnan(value) else f"{value:.{places}f}"


def table(header, rows):
    lines = [f"| {' | '.join(map(figure, row))} |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)
