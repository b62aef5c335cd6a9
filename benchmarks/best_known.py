"""Refresh the benchmark set's best known values and bounds, and print them as a Markdown table.

Values come from `flow` with a seed and a number of iterations, which gives the same plan on any machine.
`exact` then tries to close each gap that is left. Every figure is measured afresh, so that each recorded
command holds for today's solvers. A better value on record stays: add its revision to its command.

With --hard, `exact` and `flow` each get a time limit on the hard instances. Such runs do not repeat, so
the best plan is stored, and only a better plan or bound replaces what is on record.
"""

import argparse
import gzip
import json
import math
from dataclasses import asdict, replace

import quayflow as qf
from quayflow.experiments import benchmark, benchmark_names
from quayflow.experiments.benchmark_set import BEST_KNOWN_FILE, DATA, HARD_SET, BestKnown
from quayflow.experiments.studies.provenance import machine
from quayflow.plans.run import gap, meets
from quayflow.saving import save_text


def attempt(name: str, solver: str, **settings: int) -> tuple[qf.Plan, str]:
    """A plan, and the command that gives it from the file that `quayflow gap --write-set .` writes."""
    options = "".join(f" --{option.replace('_', '-')} {value}" for option, value in settings.items())
    return qf.solve(
        benchmark(name), solver, **settings
    ), f"quayflow solve {name}.json --solver {solver}{options}"


def measure(name: str, arguments: argparse.Namespace) -> BestKnown:
    attempts = [attempt(name, "flow", seed=0, iterations=10, threads=1)]
    if attempts[0][0].status != "optimal":
        attempts.append(attempt(name, "exact", time_limit=arguments.exact_time))
    bounds = [each for each in attempts if each[0].lower_bound is not None]
    bounded, bound_command = max(bounds, key=lambda each: round(each[0].lower_bound, 9))
    attempts = [each for each in attempts if each[0].value is not None]
    # An iteration of flow costs in proportion to the jobs, counting at least 200.
    longest = max(1, arguments.effort // max(200, len(benchmark(name).jobs)))
    for seed, iterations in [(0, min(100, longest)), *((seed, longest) for seed in range(arguments.seeds))]:
        if any(plan.solver == "flow" and meets(plan.value, bounded.lower_bound) for plan, _ in attempts):
            break
        attempts.append(attempt(name, "flow", seed=seed, iterations=iterations, threads=1))
    # Of equal plans, take one whose command does not depend on the machine's speed.
    best, command = min(attempts, key=lambda each: (round(each[0].value, 9), each[0].solver != "flow"))
    bound = min(bounded.lower_bound, best.energy_kwh)  # Rounding may put a tight bound a hair above.
    return BestKnown(best.energy_kwh, command, bound, bounded.proof, bound_command)


def measure_hard(name: str, record: dict | None, arguments: argparse.Namespace) -> BestKnown:
    known = BestKnown(**record) if record else BestKnown(math.inf, "", -math.inf, "", "")
    for solver in "exact", "flow":
        if known.command and known.is_optimal:
            break
        plan, command = attempt(name, solver, seed=arguments.hard_seed, time_limit=arguments.hard_time)
        if plan.lower_bound > known.lower_bound + 1e-9:
            known = replace(known, lower_bound=plan.lower_bound, proof=plan.proof, bound_command=command)
        if plan.value is not None and plan.value < known.energy_kwh - 1e-9:
            known = replace(known, energy_kwh=plan.energy_kwh, command=command)
            if not arguments.dry_run:
                text = json.dumps(plan.to_dict(), separators=(",", ":"))
                (DATA / HARD_SET / f"{name}.plan.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    return replace(known, lower_bound=min(known.lower_bound, known.energy_kwh))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="refresh these instances alone")
    parser.add_argument("--hard", action="store_true", help="refresh the hard instances")
    parser.add_argument(
        "--hard-time", type=int, default=60, help="seconds for each solver on a hard instance"
    )
    parser.add_argument("--hard-seed", type=int, default=0)
    parser.add_argument(
        "--effort", type=int, default=1_000_000, help="iterations × jobs in a long run of flow"
    )
    parser.add_argument("--seeds", type=int, default=2, help="how many long runs of flow at most")
    parser.add_argument("--exact-time", type=int, default=15, help="seconds for exact on each instance")
    parser.add_argument("--dry-run", action="store_true", help="print the table, and write nothing")
    arguments = parser.parse_args()
    records = json.loads(BEST_KNOWN_FILE.read_bytes())
    print("| Instance | Best known (kWh) | Bound (kWh) | Gap | Bound from | Command |")
    print("|---|--:|--:|--:|---|---|")
    for name in arguments.names or benchmark_names(hard=arguments.hard):
        is_hard = name in benchmark_names(hard=True)
        known = measure_hard(name, records.get(name), arguments) if is_hard else measure(name, arguments)
        if name in records and records[name]["energy_kwh"] < known.energy_kwh - 1e-9:
            known = BestKnown(**records[name])
        left = "optimal" if known.is_optimal else f"{gap(known.energy_kwh, known.lower_bound):.3%}"
        figures = f"{known.energy_kwh:.9f} | {known.lower_bound:.9f} | {left}"
        print(f"| {name} | {figures} | {known.proof} | `{known.command}` |", flush=True)
        records[name] = asdict(known)
        if not arguments.dry_run:
            save_text(BEST_KNOWN_FILE, json.dumps(records, indent=1) + "\n")
    print("\n{processor}, {cores} cores, {system}.".format(**machine()))


if __name__ == "__main__":
    main()
