"""Which kernel, feature map and warp each output gets.

They are compared by the likelihood of the latest results, each forecast from those before it
(Dawid, 1984). With few results that is the marginal likelihood.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.state import Array, Saved
from ...solvers.matrices import product
from ..features import FeatureMap
from . import tuning, warps
from .process import NUGGET, WEIGHTS, Design, Process
from .warps import Warps

# The kernels that outputs share. The columns are those of a kernel's parameters.
SHARED = np.log(
    [
        (1.0, 1e-9, 1e-12, 1e-12, 1e-10, 0.25),  # Linear.
        (1.0, 1.0, 1e-12, 1e-12, 1e-9, 0.25),  # A sum of parabolas.
        (1.0, 0.1, 3.0, 0.03, 1e-9, 0.25),  # Quadratic.
        (1.0, 0.3, 0.1, 1.0, 1e-8, 1.0),  # Anything smooth.
        (1.0, 0.3, 0.1, 0.1, 1e-3, 1.0),  # Rough.
    ]
)
# Under noise the first four also come with this nugget, which then climbs by factors of the next.
NOISY_NUGGET, NUGGET_FACTOR, MOST_CLIMBS = 1e-2, 4.0, 5
MOST_SHARED = 3  # Each costs a factorisation. The objectives keep theirs; constraints give way.
N_LATEST, FEWEST_COUNTED = 100, 3
FIRST_STEPS, LATER_STEPS = 20, 6  # Of tuning.
ORIGIN_STEPS = 3
# The first kernels are polynomials. One whose latest forecasts miss by this share of an output's
# spread is exact, and tuning would only cost time.
N_EXACT, EXACT = 3, 1e-4


class Data:
    """Points (n, D) and the values (n, K) of those outputs that all of them have.

    Attributes:
        least, most: The range that a warp must cover, which includes a constraint's limit.
    """

    def __init__(
        self,
        feature_maps: Sequence[FeatureMap],
        unit_x: Floats,
        values: Floats,
        columns: Ints,
        limited: Bools,
        is_noisy: bool = False,
    ) -> None:
        self.is_noisy = is_noisy
        self.feature_maps, self.values, self.columns, self.limited = (
            feature_maps,
            values,
            columns,
            limited,
        )
        self.designs = [Design(feature_map, unit_x) for feature_map in feature_maps]
        self.least = np.minimum(values.min(axis=0), np.where(limited, 0.0, np.inf))
        self.most = np.maximum(values.max(axis=0), np.where(limited, 0.0, -np.inf))
        self.n_latest = min(len(values), N_LATEST)

    def process(self, feature_map: int, parameters: Floats) -> Process:
        return Process(self.designs[feature_map], parameters)


class Tried:
    """Warped values of some columns, ready to be scored under any kernel."""

    def __init__(self, data: Data, within: Ints, options: Sequence[Warps]) -> None:
        self.within, self.options, values = within, options, data.values[:, within]
        self.targets: Floats = np.hstack([option(values) for option in options])
        self.targets -= self.targets.mean(axis=0)
        latest = values[-data.n_latest :]
        # Values that tie at an extreme would reward any warp that is steep there.
        is_counted = ~warps.are_extreme_ties(values)[-data.n_latest :]
        is_counted |= is_counted.sum(axis=0) < FEWEST_COUNTED
        self.counted: Floats = np.tile(1.0 * is_counted, len(options))
        log_slopes = np.hstack([option.log_slopes(latest) for option in options])
        self.log_slopes = np.where(self.counted, log_slopes, 0.0).sum(axis=0)

    def scores(self, rows: Floats, log_deviations: Floats) -> Floats:
        """Log likelihoods (options, columns), given a process's `forecaster`."""
        counts = self.counted.sum(axis=0)
        sizes = (self.counted * product(rows, self.targets) ** 2).sum(axis=0) / counts + 1e-300
        scores = self.log_slopes - log_deviations @ self.counted - counts / 2 * np.log(sizes)
        finite: Floats = np.fmax(scores, -np.inf)
        return finite.reshape(len(self.options), -1)

    def misses(self, rows: Floats, log_deviations: Floats) -> Floats:
        """By column, under its best warp: the latest forecasts' worst error, over its spread."""
        errors = rows[-FEWEST_COUNTED:] @ self.targets
        errors *= np.exp(log_deviations[-FEWEST_COUNTED:, None])
        shares = np.abs(errors).max(axis=0) / self.targets.std(axis=0)
        least: Floats = np.fmin.reduce(shares.reshape(len(self.options), -1))
        return least


class Selection(Saved):
    """For each output: its feature map, its kernel's parameters, and its warp."""

    FIELDS = {
        "feature_maps": Array(np.int64, ("modelled",)),
        "parameters": Array(np.float64, ("modelled", "parameters")),
        "warps": Warps,
    }

    def __init__(self, n_variables: int, n_outputs: int) -> None:
        self.feature_maps: Ints = np.zeros(n_outputs, np.int64)
        self.parameters: Floats = _spread(SHARED[[-1] * n_outputs], n_variables)
        self.warps = Warps.none(n_outputs)

    def kernels(self, columns: Ints) -> Iterator[tuple[int, Floats, Ints]]:
        """Each feature map and parameters in use, and where its outputs are among `columns`."""
        members: dict[tuple[int, bytes], list[int]] = {}
        for k, column in enumerate(columns.tolist()):
            key = self.feature_maps.item(column), self.parameters[column].tobytes()
            members.setdefault(key, []).append(k)
        for (feature_map, _), within in members.items():
            yield feature_map, self.parameters[columns[within[0]]], np.array(within)

    def choose(self, data: Data, to_tune: Ints, *, may_warp: bool) -> None:
        """Try every shared kernel with every feature map. For `to_tune`, tune each map's best."""
        columns, shared = data.columns, _spread(SHARED, self.parameters.shape[1] - WEIGHTS)
        if data.is_noisy:
            noisy = shared[:-1].copy()
            noisy[:, NUGGET] = np.log(NOISY_NUGGET)
            own = [
                row for _, row, within in self.kernels(columns) if not data.limited[within].all()
            ]
            own = [] if len(to_tune) else own
            shared = np.unique(np.vstack([shared[:2], noisy, *own]), axis=0)
        options = [self.warps.take(columns)]
        if may_warp:
            options += warps.candidates(data.values, data.least, data.most)
        every_kernel = [
            (feature_map, row) for feature_map in range(len(data.feature_maps)) for row in shared
        ]
        self._choose_among(every_kernel, data, np.arange(len(columns)), options, to_tune)

        in_use = sorted(self.kernels(columns), key=lambda each: -len(each[2]))
        kept = [each for each in in_use if not data.limited[each[2]].all()]
        others = [each for each in in_use if data.limited[each[2]].all()]
        n_more = max(MOST_SHARED - len(kept), 1)
        if not len(to_tune) and others[n_more:]:
            moving = np.concatenate([within for _, _, within in others[n_more:]])
            left = [(feature_map, row.copy()) for feature_map, row, _ in kept + others[:n_more]]
            self._choose_among(left, data, moving, options, to_tune)

    def _choose_among(
        self,
        kernels: Sequence[tuple[int, Floats]],
        data: Data,
        within: Ints,
        options: Sequence[Warps],
        to_tune: Ints,
    ) -> None:
        columns, size = data.columns, self.parameters.shape[1]
        finalists = [
            Finalist(len(columns), size, feature_map)
            for feature_map in range(len(data.feature_maps))
        ]
        tried = Tried(data, within, [option.take(within) for option in options])
        for feature_map, parameters in kernels:
            finalists[feature_map].consider(data, tried, parameters)
        if data.is_noisy and len(within) == len(columns):
            _climb(finalists, data, tried)
        for k in to_tune:
            if min(best.misses[k] for best in finalists) < EXACT:
                continue
            alone = Tried(data, np.array([k]), [option.take(np.array([k])) for option in options])
            for best in finalists:
                is_own = self.feature_maps[columns[k]] == best.feature_map
                best.tune(data, alone, self.parameters[columns[k]] if is_own else None)
        winners = np.argmax([best.scores[within] for best in finalists], axis=0)
        for feature_map, best in enumerate(finalists):
            won = within[winners == feature_map]
            self.feature_maps[columns[won]], self.parameters[columns[won]] = (
                feature_map,
                best.parameters[won],
            )
            self.warps.put(columns[won], best.warps.take(won))

    def retune(self, data: Data, to_tune: Ints) -> None:
        for k in to_tune:
            column = data.columns[k]
            if (self.parameters[column, :WEIGHTS] == SHARED[:N_EXACT, :WEIGHTS]).all(axis=1).any():
                continue
            targets = self.warps.take(data.columns[[k]])(data.values[:, [k]])[:, 0]
            design, start = data.designs[self.feature_maps[column]], self.parameters[column]
            self.parameters[column] = tuning.tuned(design, start, targets, LATER_STEPS)


class Finalist:
    """Each output's best kernel and warp so far, in one feature map, and its least `misses`."""

    def __init__(self, n_outputs: int, n_parameters: int, feature_map: int) -> None:
        self.feature_map, self.warps = feature_map, Warps.none(n_outputs)
        self.scores: Floats = np.full(n_outputs, -np.inf)
        self.misses: Floats = np.full(n_outputs, np.inf)
        self.parameters: Floats = _spread(SHARED[[-1] * n_outputs], n_parameters - WEIGHTS)

    def consider(self, data: Data, tried: Tried, parameters: Floats) -> None:
        with suppress(np.linalg.LinAlgError):
            forecaster = data.process(self.feature_map, parameters).forecaster(data.n_latest)
            scores, within = tried.scores(*forecaster), tried.within
            self.misses[within] = np.fmin(self.misses[within], tried.misses(*forecaster))
            best = Warps.none(len(within))
            for option in np.unique(winners := scores.argmax(axis=0)):
                won = (winners == option).nonzero()[0]
                best.put(won, tried.options[option].take(won))
            self._keep(within, scores.max(axis=0), parameters, best)
            if len(shifted := (best.origins != 0).nonzero()[0]):
                moved = _better_origins(data, within[shifted], best.take(shifted), forecaster[0])
                scores = Tried(data, within[shifted], [moved]).scores(*forecaster)
                self._keep(within[shifted], scores[0] - 1.0, parameters, moved)

    def tune(self, data: Data, tried: Tried, own: Floats | None) -> None:
        if own is not None:
            self.consider(data, tried, own)
        [k] = tried.within
        targets = self.warps.take(tried.within)(data.values[:, tried.within])[:, 0]
        parameters = tuning.tuned(
            data.designs[self.feature_map], self.parameters[k], targets, FIRST_STEPS
        )
        self.scores[k] = -np.inf
        self.consider(data, tried, parameters)
        self.scores[k] += tuning.log_prior(parameters)

    def _keep(self, within: Ints, scores: Floats, parameters: Floats, chosen: Warps) -> None:
        better = (scores > self.scores[within]).nonzero()[0]
        self.scores[within[better]], self.parameters[within[better]] = scores[better], parameters
        self.warps.put(within[better], chosen.take(better))


def _climb(finalists: Sequence[Finalist], data: Data, tried: Tried) -> None:
    """Try other nuggets in the objectives' best kernels, and in the constraints' commonest."""
    seen: set[tuple[int, bytes]] = set()
    for _ in range(MOST_CLIMBS):
        feature_maps = np.argmax([best.scores for best in finalists], axis=0).tolist()
        winners = [
            (feature_map, finalists[feature_map].parameters[k].tobytes())
            for k, feature_map in enumerate(feature_maps)
        ]
        leaders = [each for each, limited in zip(winners, data.limited, strict=True) if not limited]
        leaders += [each for each, _ in Counter(winners).most_common(MOST_SHARED - 1)]
        for feature_map, key in dict.fromkeys(leaders):
            if (parameters := np.frombuffer(key))[NUGGET] <= SHARED[1, NUGGET]:
                continue
            seen.add((feature_map, parameters.round(6).tobytes()))
            rung = np.log(NUGGET_FACTOR) * (np.arange(len(parameters)) == NUGGET)
            for other in (parameters - rung, parameters + rung):
                if (mark := (feature_map, other.round(6).tobytes())) not in seen:
                    seen.add(mark)
                    finalists[feature_map].consider(data, tried, other)


def _better_origins(data: Data, within: Ints, start: Warps, forecaster: Floats) -> Warps:
    """Gauss-Newton steps for the logarithms' origins, which a power law less a limit needs."""
    sides = start.kinds
    edges = np.where(sides > 0, data.least[within], data.most[within])
    gaps, clearances = sides * (data.values[:, within] - edges), sides * (edges - start.origins)
    for _ in range(ORIGIN_STEPS):
        logs, slopes = np.log(gaps + clearances), clearances / (gaps + clearances)
        # In units of the geometric mean, so that the likelihood is that of least squares.
        slopes += logs * slopes[-len(forecaster) :].mean(axis=0)
        errors, changes = (product(forecaster, each - each.mean(axis=0)) for each in (logs, slopes))
        steps = -(errors * changes).sum(axis=0) / ((changes**2).sum(axis=0) + 1e-300)
        clearances = clearances * np.exp(np.nan_to_num(steps).clip(-0.7, 0.7))
    return Warps(sides, edges - sides * clearances, clearances)


def _spread(kernels: Floats, n_variables: int) -> Floats:
    """Rows with one weight, as rows with that weight for each variable."""
    return kernels.take(np.minimum(np.arange(WEIGHTS + n_variables), WEIGHTS), axis=1)
