"""Two public pipe-sizing benchmarks: cost in millions against minus the network's resilience.

The catalogues and limits are those of Wang, Guidolin, Savic and Kapelan, "Two-Objective Design of
Benchmark Problems of a Water Distribution System via MOEAs" (2015), and the resilience is Prasad
and Park's (2004). The networks and fronts have no stated licence, so the user supplies them.
"""

import os
from pathlib import Path

import numpy as np

from benchmarks.problems.design import epanet
from benchmarks.problems.design.base import Design

# In the environment, so that worker processes find it too.
FOLDER_VARIABLE = "LTPPM_WATER"


def supplied_files(problem, *names):
    """The paths of data that the user supplies.

    Raises:
        FileNotFoundError: No folder was named, or it lacks one of them.
    """
    folder = os.environ.get(FOLDER_VARIABLE)
    if not folder or not all(Path(folder, name).is_file() for name in names):
        raise FileNotFoundError(
            f"{problem} needs a folder that holds {' and '.join(names)}: "
            f"name it with --data, or in {FOLDER_VARIABLE}"
        )
    return [Path(folder, name) for name in names]


def data_files(kind):
    """A network, and its reference front."""
    name = kind.__name__
    return supplied_files(name, f"water/{name}.inp", f"fronts/{name}.csv")


class Water(Design):
    """A variable is a pipe's place in the catalogue. Each limit is a constraint of its own.

    Attributes:
        catalogue: Each diameter in millimetres, with its price a metre.
        least_pressure, most_pressure: In metres, at the junctions.
        most_speed: In metres a second, in the pipes.
    """

    catalogue: dict[float, float]
    least_pressure: float
    most_pressure = most_speed = None

    def __init__(self):
        network_path, front_path = data_files(type(self))
        self._network = network = epanet.Hydraulics(network_path)
        if network.n_links != self.size:
            raise ValueError(f"{network_path} has {network.n_links} pipes, not {self.size}")
        super().__init__(self.size, 0, len(self.catalogue) - 1)
        self.front_path = front_path
        self.integer = np.ones(self.size, bool)
        self._diameters, self._prices = np.array(list(self.catalogue.items()), float).T
        self._lengths = network.links(epanet.LENGTH)
        self._ground = network.nodes(epanet.ELEVATION)[: network.n_junctions]
        self._ends = network.ends.ravel()
        self._degrees = np.bincount(self._ends)
        self.n_constraints = self.constraints(self.upper[None]).shape[1]

    def outputs(self, x):
        f, g = zip(*map(self._simulate, np.rint(x).astype(int)), strict=True)
        return np.array(f), np.array(g)

    def _evenness(self, diameters):
        """For each node, the mean diameter of its pipes over the widest."""
        at_ends, widest = diameters.repeat(2), np.zeros(len(self._degrees))
        np.maximum.at(widest, self._ends, at_ends)
        return np.bincount(self._ends, at_ends) / self._degrees / widest

    def _simulate(self, choices):
        network, n, diameters = self._network, self._network.n_junctions, self._diameters[choices]
        network.solve(diameters)
        head, demand = network.nodes(epanet.HEAD), network.nodes(epanet.DEMAND)
        needed = self._ground + self.least_pressure
        spare_power = (self._evenness(diameters)[:n] * demand[:n]) @ (head[:n] - needed)
        most_spare_power = -demand[n:] @ head[n:] - demand[:n] @ needed
        limits = [needed - head[:n]]
        if self.most_pressure is not None:
            limits.append(head[:n] - self._ground - self.most_pressure)
        if self.most_speed is not None:
            limits.append(network.links(epanet.VELOCITY) - self.most_speed)
        cost = self._prices[choices] @ self._lengths / 1e6
        return (cost, -spare_power / most_spare_power), np.concatenate(limits)


class Balerma(Water):
    """An irrigation network fed by four reservoirs."""

    size, budget = 454, 100_000
    least_pressure = 20
    catalogue = {
        113: 7.22, 126.6: 9.1, 144.6: 11.92, 162.8: 14.84, 180.8: 18.38,
        226.2: 28.6, 285: 45.39, 361.8: 76.32, 452.2: 124.64, 581.8: 215.85,
    }  # fmt: skip


class Fossolo(Water):
    """A town's looped network, fed by one reservoir."""

    size, budget = 58, 50_000
    least_pressure, most_speed = 40, 1.0
    most_pressure = np.array([
        55.85, 56.6, 57.65, 58.5, 59.76, 55.6, 53.1, 54.5, 55, 56.83, 57.3, 58.36,
        59.1, 58.4, 57.5, 56.7, 55.5, 56.9, 58.1, 58.17, 58.2, 57.1, 56.8, 53.5,
        56.6, 57.6, 57.1, 55.35, 56.5, 56.9, 56.6, 56.8, 56.4, 56.3, 55.57, 55.1,
    ])  # fmt: skip
    catalogue = {
        16: 0.38, 20.4: 0.56, 26: 0.88, 32.6: 1.35, 40.8: 2.02, 51.4: 3.21, 61.4: 4.44,
        73.6: 6.45, 90: 9.59, 102.2: 11.98, 114.6: 14.93, 130.8: 19.61, 147.2: 24.78,
        163.6: 30.55, 184: 38.71, 204.6: 47.63, 229.2: 59.7, 257.8: 75.61, 290.6: 99.58,
        327.4: 126.48, 368.2: 160.29, 409.2: 197.71,
    }  # fmt: skip
