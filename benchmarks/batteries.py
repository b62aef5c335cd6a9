"""`flow` on the battery swaps of Boccia, Masone, Sterle and Murino, and on a vessel call with swaps."""

import argparse
import csv
import re
import tarfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median

from dispatcher import plain_dispatcher

import quayflow as qf
from quayflow.experiments.studies.provenance import machine


def read_instance(text: str) -> qf.Instance:
    """One node with a station and a swap. Each row of `D` and `w` is a job's time and energy."""
    head = dict(re.findall(r"(\w+):([\d.]+)", text))
    times, energies = (
        [float(row.split()[0]) for row in block.strip().splitlines()]
        for block in re.findall(r"\[(.*?)\]", text, re.S)
    )
    stations = [
        qf.Station("P", "n"),
        qf.Station("S", "n", kind="charger", swap_s=float(head["CHARGING_TIME"])),
    ]
    agvs = int(head["N_MACHINES"])
    fleet = qf.Fleet(agvs, starts=("n",) * agvs, battery_kwh=float(head["INITIAL_CHARGE"]))
    jobs = [
        qf.Job(f"J{number}", "P", "P", dropoff_handling_s=time_s, extra_kwh=kwh)
        for number, (time_s, kwh) in enumerate(zip(times, energies, strict=True), 1)
    ]
    return qf.Instance(
        qf.Layout([qf.Node("n")], [], stations), fleet, jobs, qf.Rules("none", True, "makespan")
    )


def published(folder: Path) -> Iterator[tuple[dict[str, str], qf.Instance]]:
    with tarfile.open(folder / "instances.tar.gz") as archive:
        texts = {
            Path(each.name).name: archive.extractfile(each).read().decode()
            for each in archive
            if each.isfile()
        }
    for row in csv.DictReader((folder / "published.csv").read_text(encoding="utf-8").splitlines()):
        yield row, read_instance(texts[row["instance"]])


def yardstick(arguments: argparse.Namespace) -> None:
    rows = []
    for row, instance in list(published(arguments.folder))[:: arguments.every]:
        plan = qf.solve(instance, time_limit=arguments.time_limit, threads=arguments.threads)
        theirs, bound = float(row["best_makespan"]), float(row["best_bound"])
        rows.append(
            (
                plan.makespan_s / theirs - 1,
                plan.status == "optimal",
                plan.runtime_s,
                float(row["their_heuristic_s"]),
            )
        )
        if abs(plan.makespan_s - theirs) > 1e-6 or (bound < theirs and plan.status == "optimal"):
            print(
                f"{row['instance']}: {plan.makespan_s:g} ({plan.status}, bound {plan.lower_bound:g}); "
                f"published {theirs:g} (bound {bound:g})",
                flush=True,
            )
    gaps, proved, ours_s, theirs_s = zip(*rows, strict=True)
    counts = [
        sum(gap < -1e-9 for gap in gaps),
        sum(abs(gap) <= 1e-9 for gap in gaps),
        sum(gap > 1e-9 for gap in gaps),
        sum(proved),
    ]
    print(
        "\n| Mean | Worst | Better | Equal | Worse | Proved | Median time | Their median time |\n|"
        + "--:|" * 8
    )
    print(
        f"| {mean(gaps):+.3%} | {max(gaps):+.2%} | {' | '.join(map(str, counts))} "
        f"| {median(ours_s):.1f} s | {median(theirs_s):.0f} s |\n"
    )


def vessel_call(arguments: argparse.Namespace) -> None:
    print(
        "| Rules | Seed | Bound | `flow` | Gap | Swaps | Energy | Threshold "
        "| Its makespan | Its swaps | Its energy |\n|---|" + "--:|" * 10
    )
    for rules in arguments.rules:
        for seed in range(1, arguments.seeds + 1):
            instance = qf.generate(1000, 30, seed=seed, rules=rules, objective="makespan")
            ours = qf.solve(instance, time_limit=arguments.time_limit, seed=seed, threads=arguments.threads)
            cells = [
                f"`{rules}`",
                str(seed),
                f"{ours.lower_bound:,.0f} s",
                f"{ours.makespan_s:,.0f} s",
                f"{ours.gap:.2%}",
                *_battery_cells(ours),
            ]
            # The rule gets the best of several thresholds.
            plans = {share: plain_dispatcher(instance, share) for share in (0.1, 0.2, 0.3, 0.4, 0.5)}
            valid = {share: plan for share, plan in plans.items() if not qf.check(instance, plan)}
            if valid:
                share = min(valid, key=lambda each: valid[each].makespan_s)
                cells += [f"{share:.0%}", f"{valid[share].makespan_s:,.0f} s", *_battery_cells(valid[share])]
            else:
                cells += ["no valid plan", "", "", ""]
            print(f"| {' | '.join(cells)} |", flush=True)


def _battery_cells(plan: qf.Plan) -> list[str]:
    swaps = sum(step.action == "charge" for vehicle in plan.vehicles for step in vehicle.steps)
    return [str(swaps), f"{plan.energy_kwh:.1f} kWh"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="with instances.tar.gz and published.csv")
    parser.add_argument("--every", type=int, default=1, help="take every n-th published instance")
    parser.add_argument("--rules", nargs="+", default=["all,swaps", "full"])
    parser.add_argument("--seeds", type=int, default=5, help="of the vessel call")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    print(machine(), "\n")
    if arguments.folder:
        yardstick(arguments)
    vessel_call(arguments)


if __name__ == "__main__":
    main()
