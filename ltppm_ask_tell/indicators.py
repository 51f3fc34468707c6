"""Measures of a front's quality. Objectives are minimised: negate any that you maximise."""

import numpy as np
from numpy.typing import ArrayLike

from ltppm_ask_tell._typing import Floats

__all__ = ["hypervolume", "igd", "igd_plus", "spacing"]

# The exact hypervolume's time grows about as the points to the power of the objectives less two.
_MOST_EXACT_WORK, _ALWAYS_EXACT, _MOST_ESTIMATED = 1e11, 5, 31


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from error
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} must be finite, got {array[index]} at index {list(index)}")
    return array


def _points(name: str, values: ArrayLike) -> Floats:
    points = _numbers(name, values)
    if points.ndim != 2 or points.shape[1] == 0:
        raise ValueError(f"{name} must have shape (n, n_objectives), got {points.shape}")
    return points


def _distance_from_front(measure: str, f: ArrayLike, front: ArrayLike) -> float:
    import moocore

    found, wanted = _points("f", f), _points("front", front)
    if wanted.shape[1] != found.shape[1] or len(wanted) == 0:
        raise ValueError(
            f"front must have shape (k, {found.shape[1]}) like f, with k >= 1, got {wanted.shape}"
        )
    if len(found) == 0:
        return np.inf
    if found.shape[1] == 1:  # moocore needs two objectives, and a constant one adds no distance.
        found, wanted = (np.pad(points, ((0, 0), (0, 1))) for points in (found, wanted))
    return float(getattr(moocore, measure)(found, ref=wanted))


def igd(f: ArrayLike, front: ArrayLike) -> float:
    """The mean distance from a point of `front` (k, M) to the nearest of `f` (n, M).

    Lower is better; an empty `f` scores infinity.

    Raises:
        ValueError: A shape is wrong or a value is not finite.
    """
    return _distance_from_front("igd", f, front)


def igd_plus(f: ArrayLike, front: ArrayLike) -> float:
    """Like `igd`, counting only the objectives in which a point of `f` is worse.

    Raises:
        ValueError: A shape is wrong or a value is not finite.
    """
    return _distance_from_front("igd_plus", f, front)


def hypervolume(f: ArrayLike, reference: ArrayLike) -> float:
    """The volume that `f` (n, M) dominates, up to the point `reference` (M,). Higher is better.

    With over five objectives, and so many points that it would take long, it is an estimate.

    Raises:
        ValueError: A shape is wrong, a value is not finite, or there are over 31 objectives.
    """
    import moocore

    found, corner = _points("f", f), _numbers("reference", reference)
    if corner.shape != found.shape[1:]:
        raise ValueError(f"reference must have shape {found.shape[1:]}, got {corner.shape}")
    if not len(found):
        return 0.0
    if len(corner) > _MOST_ESTIMATED:
        raise ValueError(
            f"hypervolume takes at most {_MOST_ESTIMATED} objectives, got {len(corner)}"
        )
    if len(corner) > _ALWAYS_EXACT:
        found = found[(found < corner).all(axis=1) & moocore.is_nondominated(found)]
        if len(found) > 12 and float(len(found)) ** (len(corner) - 2) > _MOST_EXACT_WORK:
            return float(moocore.hv_approx(found, ref=corner))
    return float(moocore.hypervolume(found, ref=corner)) if len(found) else 0.0


def spacing(f: ArrayLike) -> float:
    """Schott's spacing of `f` (n, M): the standard deviation of the nearest-neighbour distances.

    Distances are Euclidean, as in the LT-PPM paper's eq. 8. Zero is perfectly even; fewer than
    two points give NaN.

    Raises:
        ValueError: The shape is wrong or a value is not finite.
    """
    from scipy.spatial import KDTree

    found = _points("f", f)
    if len(found) < 2:
        return np.nan
    distances, _ = KDTree(found).query(found, k=2)  # The nearest to each is itself.
    return float(distances[:, 1].std(ddof=1))
