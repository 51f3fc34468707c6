"""Solve Xopt's own TNK example, two objectives and two constraints, with our generator."""

from xopt import Evaluator, Xopt
from xopt.resources.test_functions.tnk import evaluate_TNK, tnk_vocs

from ltppm_ask_tell.adapters.gest import LTPPMGenerator

study = Xopt(
    generator=LTPPMGenerator(tnk_vocs, host="xopt", seed=1),
    evaluator=Evaluator(function=evaluate_TNK),
    strict=False,
)
for _ in range(500):
    study.step()

# Xopt works on a copy of the generator that it was given.
front = sorted(study.generator.front(), key=lambda point: point["y1"])
print(f"{len(front)} trade-offs in {len(study.data)} evaluations")
for point in front[:: max(1, len(front) // 5)]:
    print(f"y1 {point['y1']:.3f}  y2 {point['y2']:.3f}")
