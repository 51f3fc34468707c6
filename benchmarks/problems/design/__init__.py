"""Problems of the kinds that designers bring, each with a reference front."""

from benchmarks.problems.design.allocation import Knapsack, Portfolio, Shares
from benchmarks.problems.design.fitting import Dose, Lasso, Network, Shape
from benchmarks.problems.design.meshes import Misleading, Plate, Statics
from benchmarks.problems.design.mopta import Mopta
from benchmarks.problems.design.responses import Aquifer, Filter
from benchmarks.problems.design.schedules import Dispatch, Peak, Reservoir
from benchmarks.problems.design.structures import Body, Cantilever, SteppedBeam, Truss
from benchmarks.problems.design.water import Balerma, Fossolo

__all__ = ["ENGINEERING", "WATER", "Aquifer", "Body", "Filter", "Mopta", "SteppedBeam"]
__all__ += ["Misleading", "Plate", "Statics"]

ENGINEERING = {
    kind.__name__.lower(): kind
    for kind in (
        Reservoir,
        Dispatch,
        Portfolio,
        Truss,
        Shares,
        Dose,
        Cantilever,
        Network,
        Knapsack,
        Lasso,
        Peak,
        Shape,
    )
}
WATER = {"fossolo": Fossolo, "balerma": Balerma}
