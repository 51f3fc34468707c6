"""Taper a cantilever with Optuna, mass against tip deflection under a stress limit.

Give a storage URL, such as sqlite:///beam.db, and each run continues the one before.
"""

import argparse

import numpy as np
import optuna

from ltppm_ask_tell.adapters.optuna import LTPPMSampler

SEGMENTS, LENGTH, LOAD = 10, 1.0, 1000.0
# Young's modulus, density and allowed stress, in SI units.
MATERIALS = {"steel": (210e9, 7850, 250e6), "aluminium": (70e9, 2700, 140e6)}


def objective(trial):
    modulus, density, limit = MATERIALS[trial.suggest_categorical("material", list(MATERIALS))]
    width = trial.suggest_int("width_mm", 10, 50, step=5) / 1000
    heights = np.array(
        [trial.suggest_float(f"height_{i}", 0.01, 0.2, log=True) for i in range(SEGMENTS)]
    )
    arms = np.linspace(LENGTH, 0, SEGMENTS + 1)
    stress = 6 * LOAD * arms[:-1] / (width * heights**2)
    trial.set_constraint("stress", stress.max() / limit - 1)
    mass = density * width * heights.mean() * LENGTH
    deflection = 4 * LOAD * np.sum(-np.diff(arms**3) / (modulus * width * heights**3))
    return mass, deflection * 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--storage")
    parser.add_argument("--trials", type=int, default=1000)
    args = parser.parse_args()

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        study_name="cantilever",
        storage=args.storage,
        load_if_exists=True,
        directions=["minimize", "minimize"],
        sampler=LTPPMSampler(seed=1),
    )
    study.optimize(objective, n_trials=args.trials)

    best = sorted(study.best_trials, key=lambda trial: trial.values)
    print(f"{len(best)} trade-offs in {len(study.trials)} trials")
    for trial in best[:: max(1, len(best) // 5)]:
        mass, deflection = trial.values
        print(f"{mass:6.2f} kg  {deflection:7.3f} mm  {trial.params['material']}")


if __name__ == "__main__":
    main()
