"""`flow` under users' rules, and how many job orders the `Evaluator` scores in a second."""

import argparse
import random
import time
from collections.abc import Callable, Iterator
from statistics import mean

import numpy as np
import rule_classes as rc

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.experiments.studies.provenance import machine
from quayflow.instances.network import network_of
from quayflow.plans.user_rules import user_rules


class Draw:
    """A generated instance, and rules that are drawn for it. Each rule depends on the seed alone."""

    def __init__(self, jobs: int, agvs: int, seed: int, **options: str) -> None:
        self.instance, self.seed = qf.generate(jobs, agvs, seed=seed, **options), seed
        self.bound = quick_bound(self.instance, ()).lower_bound
        network = network_of(self.instance)
        self.loaded_s = dict(zip(self.instance.job_by_id, network.loaded_s.tolist(), strict=True))
        # No plan is shorter than an AGV's share of the loaded drives and the handlings.
        self.work_s = (network.loaded_s + network.pickup_handling_s + network.dropoff_handling_s).sum() / agvs

    def jobs(self, share: float, purpose: str) -> list[str]:
        ids = list(self.instance.job_by_id)
        return random.Random(f"{purpose} {self.seed}").sample(ids, max(1, round(share * len(ids))))

    def pairs(self, purpose: str) -> rc.Pairs:
        """A pair for every ten jobs. No job is in two."""
        jobs = self.jobs(0.2, purpose)
        return list(zip(jobs[::2], jobs[1::2], strict=False))

    def times_s(self, share: float, earliest: float) -> dict[str, float]:
        rng = random.Random(self.seed)
        return {job: rng.uniform(earliest, 1) * self.work_s for job in self.jobs(share, "times")}

    def reefers(self, kind: type[rc.Reefers] = rc.Reefers) -> rc.Reefers:
        return kind(self.jobs(0.05, "reefers"))

    def apart(self) -> rc.Apart:
        return rc.Apart(self.pairs("apart"))

    def budget(self) -> rc.Budget:
        """1.01 times an AGV's share of the transport bound."""
        return rc.Budget(1.01 * self.bound / self.instance.fleet.size)

    def precedences(self, lag_s: float = 0.0) -> rc.Precedences:
        return rc.Precedences(self.pairs("precedences"), lag_s)

    def quota(self, weights: dict[str, float], room: float) -> rc.Quota:
        return rc.Quota(weights, room * sum(weights.values()) / self.instance.fleet.size)

    def windows(self) -> rc.Windows:
        return rc.Windows({job: (s / 60 - 5, s / 60 + 5) for job, s in self.times_s(0.1, 0.1).items()})


WAITING, OPERATED = {"rules": "waiting"}, {"rules": "all", "objective": "makespan"}
# Each case has its AGVs, the options of `generate`, and its rules.
Case = tuple[int, dict[str, str], Callable[[Draw], list[qf.Constraint]]]
SHAPES: dict[str, Case] = {
    "5% of the jobs tied to two AGVs": (20, {}, lambda d: [d.reefers()]),
    "100 pairs on different AGVs": (20, {}, lambda d: [d.apart()]),
    "An energy budget of 1.01 times the mean": (20, {}, lambda d: [d.budget()]),
    "100 precedences, with waiting": (20, WAITING, lambda d: [d.precedences()]),
    "All four": (20, WAITING, lambda d: [d.reefers(), d.apart(), d.budget(), d.precedences()]),
    "Tied jobs and every operating rule, by makespan": (30, OPERATED, lambda d: [d.reefers()]),
}
VARIANTS: dict[str, Case] = {
    "Tied jobs, by fixing variables": (20, {}, lambda d: [d.reefers(rc.Fixed)]),
    "Tied jobs, in one row": (20, {}, lambda d: [d.reefers(rc.InOneRow)]),
    "100 pairs on one AGV each": (20, {}, lambda d: [rc.Together(d.pairs("together"))]),
    "100 pairs back to back": (20, {}, lambda d: [rc.Twins(d.pairs("twins"))]),
    "Loaded seconds within 1.01 times the mean": (20, {}, lambda d: [d.quota(d.loaded_s, 1.01)]),
    "Heavy boxes shared out evenly": (20, {}, lambda d: [d.quota(dict.fromkeys(d.jobs(0.1, "heavy"), 1), 1)]),
    "Energies within 2% of each other": (20, {}, lambda d: [rc.Spread(0.02 * d.bound / 20)]),
    "100 windows of ten minutes": (20, {}, lambda d: [d.windows()]),
    "100 precedences with 300 s lag, no waiting": (20, {}, lambda d: [d.precedences(300)]),
}


def solved(
    draw: Draw, rules: list[qf.Constraint], arguments: argparse.Namespace, solver: str = "flow"
) -> qf.Plan:
    limits = {"time_limit": arguments.time_limit, "threads": arguments.threads}
    return qf.solve(draw.instance, solver, seed=draw.seed, constraints=rules, **limits)


def gaps(cases: dict[str, Case], arguments: argparse.Namespace) -> Iterator[list[str]]:
    yield ["Rule", "Size", "Valid", "Mean gap", "Worst gap"]
    for name, (agvs, options, rules) in cases.items():
        if arguments.only.casefold() in name.casefold():
            draws = [Draw(1000, agvs, seed, **options) for seed in arguments.seeds]
            values = [(solved(draw, rules(draw), arguments).value, draw.bound) for draw in draws]
            found = [value / bound - 1 for value, bound in values if value is not None]
            figures = [f"{mean(found):.2%}", f"{max(found):.2%}"] if found else ["-", "-"]
            yield [name, f"1000×{agvs}", f"{len(found)} of {len(draws)}", *figures]


def lateness(arguments: argparse.Namespace) -> Iterator[list[str]]:
    yield ["Seed", "Late seconds, ignored", "Late seconds, priced", "Total kWh, ignored", "Total kWh, priced"]
    for seed in arguments.seeds:
        draw = Draw(500, 14, seed)
        rule = rc.Lateness(draw.times_s(1, 0.25))
        plans = solved(draw, [], arguments), solved(draw, [rule], arguments)
        late = [f"{rule.late_s(plan):,.0f}" for plan in plans]
        yield [
            str(seed),
            *late,
            *(f"{plan.energy_kwh + rule.price * rule.late_s(plan):.3f}" for plan in plans),
        ]


def violation_only(arguments: argparse.Namespace) -> Iterator[list[str]]:
    yield ["Seed", "Gap of `flow`", "Gap of `gwo`"]
    for seed in arguments.seeds:
        draw = Draw(100, 9, seed)
        values = [solved(draw, [rc.QuaySide()], arguments, solver).value for solver in ("flow", "gwo")]
        yield [str(seed), *("no plan" if each is None else f"{each / draw.bound - 1:.2%}" for each in values)]


def rate(work: Callable[[], object], count: int) -> float:
    """Calls for a CPU second, after one that loads the code."""
    work()
    began, calls = time.process_time(), 0
    while (spent_s := time.process_time() - began) < 1:
        work()
        calls += 1
    return calls * count / spent_s


def evaluations(arguments: argparse.Namespace) -> Iterator[list[str]]:
    yield ["60×6 with", "`Evaluator`, orders a second", "`route` and `check`", "Ratio"]
    plain, waiting, operated = (Draw(60, 6, 1, **options) for options in ({}, WAITING, OPERATED))
    four = [waiting.reefers(), waiting.apart(), waiting.budget(), waiting.precedences()]
    orders = np.random.default_rng(1).random((200, 60)).argsort()
    for name, draw, rules in (
        ("lane limits alone", plain, []),
        ("every operating rule", operated, []),
        ("four rules as rows", waiting, four),
    ):
        instance = draw.instance
        rules = user_rules(instance, rules)  # Both sides read the rows once.
        evaluator, lengths = qf.Evaluator(instance, rules), np.full((len(orders), 6), 10)
        sequences = [[instance.jobs[job].id for job in part] for part in orders[0].reshape(6, 10)]
        quick = rate(lambda e=evaluator, n=lengths: e.evaluate(orders, n), len(orders))
        slow = rate(
            lambda i=instance, s=sequences, r=rules: qf.check(i, qf.route(i, s, r, iterations=0), r), 1
        )
        yield [name, f"{quick:,.0f}", f"{slow:,.0f}", f"{quick / slow:,.0f}"]


PARTS = {
    "shapes": lambda arguments: gaps(SHAPES, arguments),
    "variants": lambda arguments: gaps(VARIANTS, arguments),
    "lateness": lateness,
    "violation": violation_only,
    "evaluator": evaluations,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--only", default="", help="of shapes and variants, the rules with this in their name"
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    print(machine())
    for part in arguments.parts:
        rows = PARTS[part](arguments)
        heads = next(rows)
        print(f"\n| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
