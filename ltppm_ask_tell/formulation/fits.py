"""What in a formula is a fit: its squared residuals, and the curves that it compares with data."""

from collections.abc import Sequence

from . import operations as ops
from .program import RESPONSES, Node, Program

_MEASURES = ops.SQUARE, ops.LENGTH, ops.MAXIMUM
FEWEST_POINTS = 3  # Of a curve.


def squares_in(nodes: Sequence[Node], root: int) -> list[int]:
    """The squares and norms that it sums, perhaps weighted or under a root. None if it has more."""
    found, waiting, seen = [], [root], set[int]()
    while waiting:
        if (k := waiting.pop()) in seen or nodes[k].constant is not None:
            continue
        seen.add(k)
        operation, operands = nodes[k].operation, nodes[k].operands
        varying = [j for j in operands if nodes[j].constant is None]
        is_of_a_norm = operation is ops.SQUARE and nodes[operands[0]].operation is ops.LENGTH
        if operation in (ops.SQUARE, ops.LENGTH) and not is_of_a_norm:
            found.append(k)
        elif (
            is_of_a_norm
            or operation in (ops.ADD, ops.BY_ELEMENT["sqrt"])
            or (operation is ops.MULTIPLY and len(varying) == 1)
            or (operation in (ops.DIVIDE, ops.POWER) and varying == [operands[0]])
            or (isinstance(operation, ops.Linear) and operation.only_gathers)
        ):
            waiting += varying
        else:
            return []
    return found


def comparisons_in(program: Program) -> list[tuple[int, int]]:
    """Pairs of a simulated curve and a constant one, whose difference or ratio is then measured."""
    nodes, simulated, pairs = program.nodes, program.depending_on({RESPONSES}), []
    measured = {k for k, operation in program.steps.items() if operation in _MEASURES}
    for k in reversed(program.steps):
        measured.update(nodes[k].operands if k in measured else ())
    compared: set[int] = set()
    for k, operation in program.steps.items():
        operands = nodes[k].operands
        if not compared.isdisjoint(operands):
            compared.add(k)
        elif k in measured and operation in (ops.SUBTRACT, ops.DIVIDE):
            curve, data = operands if operands[0] in simulated else operands[::-1]
            is_pair = curve in simulated and nodes[data].constant is not None
            if is_pair and nodes[data].shape == (nodes[k].size,) >= (FEWEST_POINTS,):
                pairs.append((curve, data))
                compared.add(k)
    return pairs
