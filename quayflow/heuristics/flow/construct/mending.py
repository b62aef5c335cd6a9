"""Building from a kept plan: its job orders stay, and the dispatcher gives out the jobs that they lack."""

import numpy as np

from quayflow.heuristics.flow.construct.dispatcher.running import Runner, varied
from quayflow.heuristics.flow.improve.rolling_horizon import roll_forward
from quayflow.heuristics.flow.params import Effort, Redispatch
from quayflow.heuristics.flow.rules.charging import FIRST_NAMED
from quayflow.heuristics.flow.schedule.scoring import GREEDY
from quayflow.heuristics.flow.schedule.timetable import whole_trips
from quayflow.heuristics.flow.schedule.turns import Turns
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Ints, overwrite
from quayflow.heuristics.flow.state.solution import Snapshot
from quayflow.plans.past import Past
from quayflow.plans.past.conflicts import intact_steps


class Mender:
    def __init__(self, space: Workspace) -> None:
        problem, past = space.problem, space.problem.past
        assert past is not None
        self.space, self._runner = space, Runner(space)
        self._rolls = problem.can_clash and not problem.instance.rules.waiting
        self.share = Effort.thorough_share if self._rolls else Effort.quick_share
        space.clear()
        self._orders = [self._order(past, agv, done) for agv, done in enumerate(space.sequences())]
        self._choices = space.solution.trips.copy()
        self._intact = None if past.instance.rules.solid else space.enter(intact_steps(past))

    def __call__(self, work: int) -> Snapshot:
        """The best of: only what no longer fits is placed again; or all of it, in the order that it had."""
        space, until = self.space, self.space.work + work
        built = [self._completed(self._around_the_intact()), self._completed(self._anew())]
        if self._rolls and until > space.work:
            space.ignore_clashes_after(-np.inf)
            built.append(roll_forward(space, self._completed(self._anew()), until - space.work))
        return min(built, key=lambda each: each.score)

    def _order(self, past: Past, agv: int, done: Ints) -> list[int]:
        """The AGV's jobs in the kept plan that it may still take. Their modes and charges become choices."""
        problem, states = self.space.problem, self.space.solution.trips
        data, instance, order = problem.data, problem.instance, done.tolist()
        modes = {
            profile.mode: 1 + number // 2 for number, profile in enumerate(instance.fleet.profiles.values())
        }
        chargers = {charger.id: FIRST_NAMED + number for number, charger in enumerate(instance.chargers)}
        for steps in whole_trips(past.planned_steps[agv]):
            number = instance.job_numbers.get(steps[-1].job or "")
            set_off_s = next(step.start_s for step in steps if step.action != "wait")
            if len(order) == len(done):
                set_off_s = min(set_off_s, data.origins["set_off_s"][agv])
            if number is None or not data.may_take[data.trips["eligibility"][number], agv]:
                continue
            if len(order) == problem.most_jobs or set_off_s > data.until_s[agv] + SLACK_S:
                break
            order.append(number)
            state = states[number]
            side = "loaded_mode" if number == data.origins["carried"][agv] else "empty_mode"
            for step in steps:
                if step.action == "drive" and len(modes) > 1:
                    state[side] = modes.get(step.mode, 0)
                elif step.action == "charge":
                    state["charger"] = chargers.get(step.station or "", 0)
                elif step.action == "pickup":
                    state["turn_s"], side = step.start_s, "loaded_mode"
        return order

    def _around_the_intact(self) -> Snapshot:
        if self._intact is None:
            return self._anew()
        self.space.restore(self._intact.trips, self._intact.visits)
        return self.space.place(self._orders, goes_on=True)

    def _anew(self) -> Snapshot:
        space, problem = self.space, self.space.problem
        overwrite(space.solution.trips, self._choices)
        hurry = problem.large_mistake / problem.job_s * problem.is_against_the_clock * space.rng.random()
        return space.place(self._orders, GREEDY._replace(time_price=hurry), Turns(1.0, 0.0, 0.0))

    def _completed(self, part: Snapshot) -> Snapshot:
        problem = self.space.problem
        placed = int(part.trips["is_placed"].sum())
        if placed == problem.jobs:
            return part
        part.trips["turn"] = NONE
        weights = varied(Redispatch.as_planned[0], self.space.rng)
        whole = self._runner.run(weights, part, range(placed, problem.jobs), sure_work=np.inf)
        assert whole is not None
        return whole
