"""Taking the clashes out of good job orders, from the first second to the last.

Without waiting, a change shifts all later times, so a move that mends one clash makes others further on. Here
clashes count only up to a horizon, which moves forward once the time before it is clean.
"""

import numpy as np

from quayflow.heuristics.flow.improve.polish import draw_settings, polish
from quayflow.heuristics.flow.params import RollingHorizon
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import copied
from quayflow.heuristics.flow.state.solution import Snapshot


def roll_forward(space: Workspace, relaxed: Snapshot, work: int) -> Snapshot:
    """`relaxed` was placed with no thought of clashes."""
    problem, rng, jobs = space.problem, space.rng, space.problem.jobs
    step, overlap = RollingHorizon.step.draw(rng) * problem.vehicles, RollingHorizon.overlap.draw(rng)
    steps = max(1, min(round(jobs / step), work // (RollingHorizon.least_step_per_job * jobs)))
    until = space.work + work
    settings = draw_settings(space, False)._replace(
        temperature=problem.small_mistake * RollingHorizon.temperature.draw(rng),
        eagerness=RollingHorizon.eagerness.draw(rng),
        focus=RollingHorizon.focus_chance.draw(rng),
    )
    current, horizons_s = relaxed, [-np.inf]
    for done in range(steps):
        is_last = done + 1 == steps or space.should_stop()
        ends_s = current.trips["end_s"][:jobs]
        horizons_s.append(np.inf if is_last else float(np.quantile(ends_s, (done + 1) / steps)))
        space.ignore_clashes_after(horizons_s[-1])
        trips = copied(current.trips)
        trips["is_placed"][:jobs] = ends_s < horizons_s[-2]
        space.restore(trips, current.visits)
        current = space.place(space.sequences_in(trips), goes_on=True)
        since_s = float(np.quantile(ends_s, max(0.0, done - overlap) / steps)) if done > overlap else 0.0
        current = polish(space, current, settings, max(1, (until - space.work) // (steps - done)), since_s)
        if is_last:
            break
    return current
