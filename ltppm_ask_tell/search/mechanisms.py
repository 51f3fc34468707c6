"""The parts of the default strategy that the setting `without` takes away."""

MECHANISMS = frozenset(
    {
        *("sqp", "quasi_newton", "corrections", "bundle", "coordinate_search", "holding"),
        *("continuation", "scans", "basin_hops", "corner_starts", "evolution_strategy"),
        *("one_variable", "chords", "groups", "restoration", "block_newton", "turns"),
        *("valleys", "hessians", "covariance", "resting", "formulas", "resets", "margins"),
        *("rescaling", "rare_successes", "failure_model", "pass_fail"),
        *("warps", "ratios", "tuning", "expected_gain", "hints", "handed_steps", "screening"),
        *("denoising", "shaking", "confirmation", "rival_categories", "multipliers", "reaching"),
    }
)
