"""The optimizer inside other tools. Each module needs the extra of its own name.

`gest.LTPPMGenerator` is for Xopt and libEnsemble, `optuna.LTPPMSampler` for Optuna, and
`pymoo.LTPPMAlgorithm` for pymoo.
"""
