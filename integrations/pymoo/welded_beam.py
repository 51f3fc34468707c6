"""Design pymoo's welded beam, cost against deflection under four constraints."""

from pymoo.optimize import minimize
from pymoo.problems import get_problem

from ltppm_ask_tell.adapters.pymoo import LTPPMAlgorithm

result = minimize(get_problem("welded_beam"), LTPPMAlgorithm(), ("n_eval", 3000), seed=1)

print(f"{len(result.F)} trade-offs")
for cost, deflection in sorted(result.F.tolist())[:: max(1, len(result.F) // 5)]:
    print(f"cost {cost:6.2f}  deflection {deflection:.5f}")
