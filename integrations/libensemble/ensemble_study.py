"""Run a constrained study in libEnsemble, on local worker processes."""

import argparse

import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

from ltppm_ask_tell.adapters.gest import LTPPMGenerator

vocs = VOCS(
    variables={f"x{i}": [0.0, 1.0] for i in range(10)},
    constants={"target": 0.75},
    objectives={"loss": "MINIMIZE", "gain": "MAXIMIZE"},
    constraints={"mean": ["LESS_THAN", 0.6]},
)


def simulate(inputs):
    x = np.array([inputs[name] for name in vocs.variables])
    return {
        "loss": np.mean((x - 0.25) ** 2),
        "gain": 1 - np.mean((x - inputs["target"]) ** 2),
        "mean": x.mean(),
    }


def run(evaluations, earlier_history=None):
    """libEnsemble's history: a structured array with a row for each evaluation."""
    generator = LTPPMGenerator(vocs, host="libensemble", budget=evaluations)
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=3, disable_log_files=True),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=20),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=evaluations),
        H0=earlier_history,
    )
    history, _, _ = ensemble.run()
    return history[history["sim_ended"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=1000)
    parser.add_argument("--resume", help="an earlier run's history.npy")
    args = parser.parse_args()

    history = run(args.evaluations, np.load(args.resume) if args.resume else None)
    np.save("history.npy", history)
    # The generator ran in a worker's process, so the front is read from the history.
    reader = LTPPMGenerator(vocs)
    reader.ingest({name: row[name] for name in vocs.all_names} for row in history)
    front = sorted(reader.front(), key=lambda point: point["loss"])
    print(f"{len(front)} trade-offs in {len(history)} evaluations")
    for point in front[:: max(1, len(front) // 5)]:
        print(f"loss {point['loss']:.4f}  gain {point['gain']:.4f}")


if __name__ == "__main__":
    main()
