"""Hypervolume as a mean over rays from the reference point (Deng and Zhang, 2019).

A point's depth is the reference less its objectives. Along a unit ray it reaches the least of its
depths over the ray's components, and the hypervolume is proportional to the mean M-th power of the
front's reach. The cost is linear in M, where that of exact methods is exponential.

Every array here holds M-th powers already. `per_ray` (M, rays) is of the components' reciprocals,
and `reach` is room.
"""

from .._typing import Floats
from .jit import helper, kernel


@helper
def _reach(depth: Floats, per_ray: Floats, reach: Floats) -> None:
    for k in range(len(depth)):
        own, row = depth[k], per_ray[k]
        for j in range(len(reach)):
            reach[j] = reach[j] if k > 0 and reach[j] < own * row[j] else own * row[j]


@kernel
def cover(depths: Floats, per_ray: Floats, covered: Floats, reach: Floats) -> None:
    """Raise `covered` to the reach of the points (n, M)."""
    for i in range(len(depths)):
        _reach(depths[i], per_ray, reach)
        for j in range(len(reach)):
            covered[j] = covered[j] if covered[j] > reach[j] else reach[j]


@kernel
def gains(
    depths: Floats, weights: Floats, per_ray: Floats, covered: Floats, reach: Floats, out: Floats
) -> None:
    """Each candidate's gain, as a sum with `weights` over its draws: `depths` is (n, draws, M).

    The first draw is the best in every objective, so that if it gains nothing, none does.
    """
    for i in range(len(depths)):
        out[i] = 0.0
        for draw in range(depths.shape[1]):
            _reach(depths[i, draw], per_ray, reach)
            total = 0.0
            for j in range(len(reach)):
                total += reach[j] - covered[j] if reach[j] > covered[j] else 0.0
            if draw == 0 and total == 0.0:
                break
            out[i] += weights[draw] * total / len(reach)
