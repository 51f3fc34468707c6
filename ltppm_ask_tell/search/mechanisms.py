"""The parts of the search that the benchmarks take away, one at a time, to show what each earns."""

ENABLED = frozenset(
    {
        *("sqp", "quasi_newton", "corrections", "bundle", "coordinate_search", "holding"),
        *("continuation", "scans", "basin_hops", "corner_starts", "evolution_strategy"),
        *("one_variable", "chords", "groups", "restoration", "block_newton", "turns"),
        *("rescaling", "rare_successes", "failure_model"),
        *("surrogate", "warps", "ratios", "tuning", "expected_gain", "hints", "handed_steps"),
        *("denoising", "shaking", "confirmation"),
    }
)
