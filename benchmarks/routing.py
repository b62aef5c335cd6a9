"""How much worse `flow`'s own job orders score when `route` has to time them again."""

import argparse
import time
from pathlib import Path
from statistics import mean

import quayflow as qf
from quayflow.experiments.studies.provenance import machine

CALL = Path(__file__).parent.parent / "examples" / "vessel-call.json"
CASES = {
    "`vessel-call.json`": lambda seed: qf.read(CALL),
    "800×16": lambda seed: qf.generate(800, 16, seed=seed),
    "100×9, `all`": lambda seed: qf.generate(100, 9, seed=seed, rules="all"),
    "400×12, `all`, makespan": lambda seed: qf.generate(
        400, 12, seed=seed, rules="all", objective="makespan"
    ),
    "60×6, `all,swaps`, makespan": lambda seed: qf.generate(
        60, 6, seed=seed, rules="all,swaps", objective="makespan"
    ),
    "100×9, `full`": lambda seed: qf.generate(100, 9, seed=seed, rules="full"),
    "240 imports, 60 AGVs": lambda seed: qf.generate(240, 60, seed=seed, imports=1),
}


def row(draw, seeds: int, time_limit: float) -> list[str]:
    losses, times_s = {0: [], None: []}, []
    for seed in range(1, seeds + 1):
        instance = draw(seed)
        own = qf.solve(instance, time_limit=time_limit, seed=seed)
        for iterations, found in losses.items():
            began = time.perf_counter()
            plan = qf.route(instance, [vehicle.jobs for vehicle in own.vehicles], iterations=iterations)
            spent_s = time.perf_counter() - began
            found += [] if qf.check(instance, plan) else [plan.value / own.value - 1]
        times_s.append(spent_s)
    cells = []
    for found in losses.values():
        cells += [f"{len(found)} of {seeds}", f"{mean(found):+z.2%}" if found else "-"]
    return [*cells, f"{mean(times_s):.2f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=1.5)
    arguments = parser.parse_args()
    print(
        machine(),
        "\n\n| Instance | Greedy: valid | Loss | `route`: valid | Loss | Time |\n|---|" + "--:|" * 5,
    )
    for name, draw in CASES.items():
        print(f"| {name} | {' | '.join(row(draw, arguments.seeds, arguments.time_limit))} |", flush=True)


if __name__ == "__main__":
    main()
