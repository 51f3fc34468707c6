"""The problems of the short benchmark. A case should take about a second, or less.

The models lead for 250 evaluations, or 12 a variable, and a budget of 20,000 has none.
"""

from benchmarks.short.cases import Case, igd_gap, value_gap

NOISY, JACOBIAN, FORMULAS = {"noisy": True}, {"jacobian": True}, {"formulas": True}

FAMILIES = {
    "small": [
        Case("zdt1,d=5", 48),
        Case("zdt3,d=10", 96),
        Case("dtlz2,d=6", 64),
        Case("zdt6", 1500),
        Case("zdt4", 20_000),
    ],
    "constrained": [
        Case("osy", 48),
        Case("tnk", 48),
        Case("welded_beam", 48),
        Case("truss2d", 400),
        Case("ordered", 1000),
        Case("mw2", 20_000),
    ],
    "design": [
        Case("reservoir,d=52", 160),
        Case("truss,d=39", 160),
        Case("cantilever,d=20", 400),
        Case("dose,d=45", 800),
        Case("reservoir", 20_000),
        Case("peak", 20_000),
        Case("shape", 20_000),
    ],
    "large": [
        Case("lsmop1,scrambled", 30_000, igd_gap),
        Case("lsmop3,scrambled", 100_000, igd_gap),
        Case("lsmop5,scrambled", 30_000, igd_gap),
        Case("lsmop9,scrambled", 30_000, igd_gap),
        Case("curved", 50_000, igd_gap),
        Case("kinked", 30_000, igd_gap),
    ],
    "idle": [
        Case("hidden,d=100", 100),
        Case("hidden,d=1000", 100),
        Case("needles,d=100", 200),
        Case("needles,d=1000", 300),
    ],
    "one_objective": [
        Case("bbob1,d=10", 100, value_gap),
        Case("bbob8,d=5", 600, value_gap),
        Case("bbob10,d=10", 20_000, value_gap),
        Case("bbob15,d=5", 100, value_gap),
        Case("bbob17,d=10", 20_000, value_gap),
    ],
    "valleys": [
        Case("valley", 1000),
        Case("valley,digits=6", 1000),
        Case("limited_valley", 1000),
        Case("bbob7,d=10", 2500, value_gap),
        Case("bbob13,d=10", 1000, value_gap),
    ],
    "formulas": [
        Case("peak,d=24", 72, options=FORMULAS),
        Case("dose,d=45", 135, options=FORMULAS),
        Case("network,d=36", 144, options=FORMULAS),
        Case("aquifer", 200, options=FORMULAS),
    ],
    "rules": [
        Case("ascending", 100),
        Case("mixture,d=20", 400),
        Case("portfolio,d=20,rules", 100),
        Case("dispatch,d=72,rules", 200),
    ],
    "curved_rules": [
        Case("bowls", 48),
        Case("tnk,rules", 32),
        Case("welded_beam,rules", 32),
    ],
    "fidelities": [
        Case("plate", 14),
        Case("truss2d,biased", 15),
        Case("tnk,biased", 15),
        Case("zdt1,d=5,biased", 15),
    ],
    "discrete": [
        Case("knapsack,d=60", 300),
        Case("knapsack,d=60", 20_000),
        Case("choices,d=10", 100),
        Case("choices", 1000),
    ],
    "switches": [
        Case("gate", 100),
        Case("gate,d=8", 400),
        Case("kinds", 100, value_gap),
        Case("kinds,d=6", 150, value_gap),
    ],
    "declared_noise": [
        Case("truss2d,scatter=0.05", 100, options=NOISY),
        Case("osy,scatter=0.05,limits", 100, options=NOISY),
        Case("distances,d=10,scatter=0.02", 200, options=NOISY),
        Case("reservoir,d=52,scatter=0.01", 300, options=NOISY),
    ],
    "undeclared_noise": [
        Case("truss2d,scatter=0.05", 100),
        Case("distances,d=10,scatter=0.01", 600),
        Case("reservoir,d=52,scatter=0.01", 900),
        Case("distances,d=100,noise=0.02", 20_000),
        Case("lsmop1,scrambled,noise=0.001", 50_000, igd_gap),
    ],
    "crashes": [
        Case("cliff", 100),
        Case("crater", 100),
        Case("crater", 600),
        Case("plateau", 600),
        Case("ball", 600),
    ],
    "penalties_in_lead": [
        Case("cliff,penalty=1e10", 100),
        Case("crater,penalty=1e10", 100),
        Case("plateau,penalty=1e10", 200),
        Case("cliff,d=20,penalty=1e10", 200),
    ],
    "penalties_beyond_lead": [
        Case("cliff,penalty=1e10", 1000),
        Case("crater,penalty=1e10", 1000),
        Case("island", 1500),
        Case("cliff,d=40,penalty=1e10", 20_000),
    ],
    "derivatives": [
        Case("reservoir", 300, options=JACOBIAN),
        Case("truss,d=39", 200, options=JACOBIAN),
        Case("dose,d=45", 300, options=JACOBIAN),
        Case("network,d=36", 300, options=JACOBIAN),
        Case("distances,d=2000", 300, options=JACOBIAN),
    ],
}
