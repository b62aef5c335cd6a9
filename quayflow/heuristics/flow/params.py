"""Every tuned number of `flow`. A `Range` is drawn anew for each round, so that no one setting must suit all.

*Work* is counted in looks at one lane, of about 40 ns. Energies are multiples of a *small mistake*, the usual
step from the best empty move to the next best, or of a *large mistake*, about the energy of one job.
"""

from typing import NamedTuple

import numpy as np


class Range(NamedTuple):
    low: float
    high: float

    def draw(self, rng: np.random.Generator) -> float:
        """A number whose logarithm is uniform."""
        return self.low * (self.high / self.low) ** rng.random()


class Effort:
    per_job = 100  # One iteration, for each job
    least_jobs = 200  # A smaller instance's iteration counts as this many jobs.
    burst = 250_000  # Between two looks at the clock
    set_up = 5_000  # What starting a method costs
    per_move = 6
    restoring_per_job = 5
    first_beam_per_job = 200
    longest_round_per_job_squared = 1000  # Small instances gain more from many rounds than from long ones.
    building_share = 0.4  # Of a round; the rest improves what was built.
    quick_share = 0.15  # The same, for one that is blind to some rules
    thorough_share = 0.85  # The same, for a builder that leaves little to improve
    stalled_iterations = 50  # With a proved makespan, so long without saving energy ends the search.


class Routing:
    """By default `route` goes on while it gains, so that easy orders cost little."""

    least_iterations = 20
    timed_iterations = 100  # The least where the times of handlings matter
    patience = 4  # It stops at this multiple of the work at its last gain.
    least_gain = 5e-4
    most_work = 40_000_000
    asks_per_job = 50  # The most plans that Python judges, while one of its rules stays broken
    rounds = 8  # A round is at most this part of all the work.


class Cooling:
    least_stages = 8
    last_share = 0.2  # Of the first temperature
    hardening = 4  # The price of a job too many rises by this power of the fall in temperature.


class Reordering:
    temperature = Range(0.07, 0.4)  # Small mistakes
    few_jobs = 40  # The highest temperature gains this, divided by the jobs.
    excess_price = Range(0.04, 0.2)  # Small mistakes for a job too many
    resume_chance = 0.5  # Of going on from the best order, rather than from a new one
    relaxed_share = 0.7  # Of the work, for annealing with estimated times, where a rule needs that


class LocalSearch:
    temperature = Range(0.08, 0.3)  # Small mistakes
    rugged_temperature = Range(0.03, 1)  # Large mistakes; at times, for few jobs or a broken rule
    rugged_below_jobs = 40
    timed_temperature_s = Range(0.01, 10)  # Where time has a price beside energy, half of the time
    second_price = Range(0.3, 10)  # Small mistakes for a second, where only time has a price
    end_price = Range(0.01, 1)  # A second of one AGV's end, as a share of its share of the makespan
    hurry_chance = 0.3  # Of pricing the AGVs' ends where only energy counts, to make room in time
    hurry_price = Range(0.01, 0.1)  # Large mistakes for a job's time
    excess_price = Range(0.3, 5)  # Temperatures for a job too many
    fault_price = Range(1, 10)  # Large mistakes
    eagerness = Range(0.02, 1)  # At first; it ends at 1.
    row_weight = Range(2, 40)  # Temperatures for a job's worth of breach, at first
    row_hardening = Range(
        4, 12
    )  # The logarithm of how much dearer a row gets if it is broken for a whole run
    row_softening = 2.0  # The same for how much cheaper, if it holds
    excess_hardening = 60.0  # The same for jobs too many, either way
    lag_chance = 0.3  # Of waiting for lags after the beam search, rather than only pricing them
    timely_chance = 0.7  # Of trading jobs that are done at the same time, where times matter
    focus_chance = Range(0.1, 0.6)  # Of moving a trip that breaks a rule or wastes something
    twin_chance = Range(0.02, 0.3)  # Of swapping two jobs of one kind, where a rule tells them apart
    loyalty = Range(0.3, 30)  # Temperatures for a trip that goes to another AGV than in a kept plan
    homing_chance = Range(0.02, 0.3)  # Of giving such a trip back
    twin_share = 0.3  # Of the work, at most, for mending rows by such swaps alone
    choice_chance = Range(0.03, 0.3)  # Of changing a mode or a charge


class RollingHorizon:
    least_route = 8  # Shorter routes are annealed as a whole.
    share = 0.6  # Of the work of building from orders
    least_step_per_job = 100  # Work; a step looks at the whole solution a few times.
    step = Range(2, 4)  # Jobs of each AGV
    overlap = Range(1, 2)  # Steps before the last horizon that may still change
    temperature = Range(0.04, 0.15)  # Small mistakes
    eagerness = Range(0.005, 0.03)
    focus_chance = Range(0.4, 0.8)


class BeamSearch:
    most_moves = 64 * 64  # It tries every pickup site at each step, so it suits terminals with few sites.
    most_depth = 12
    most_width = 1024
    nodes_per_level = 2.5  # The depth grows by one for each such factor of work.
    first_work_per_node = 25.0
    job_bonus = Range(0.05, 0.2)  # Small mistakes for each job that a kind is behind
    lane_bonus = Range(0.03, 0.12)
    move_bonus = Range(0.03, 0.12)
    load_bonus = Range(0.05, 1)
    discount = Range(0.65, 0.9)
    tied_bonus = Range(
        0.5, 3
    )  # Small mistakes for a job tied to this AGV, when such jobs need half of its room
    clash_price = 10  # Large mistakes


class DispatchWeights(NamedTuple):
    """The pair of job and AGV with the least score goes next: the pickup's time, plus these, in seconds."""

    empty: float = 2.0  # For each second of empty driving
    prices: float = 0.3  # The share of the transport problem's prices that is taken off it
    waiting: float = 0.1  # For each second that the AGV is early
    delay: float = 3.0  # For each second that it is late
    critical_delay: float = 100.0  # The same, beyond what the crane can spare
    critical_lead_s: float = 100.0  # The head start of the crane that will finish last
    work_left: float = 0.1
    due: float = 0.03
    evenness: float = 0.5  # For each job that the AGV has done
    wave: float = 0.01  # Against that, so that AGVs which pay to wait finish their share and stop
    drain: float = 0.01  # For a full battery, so that the AGVs do not all need a charger at once
    top_up: float = 0.3  # The share of a battery below which an AGV with time to spare charges
    reserve: float = 30.0  # For using an AGV that the jobs which are tied to it will need
    time_price: float = 0.3
    jitter_s: float = 0.3
    queue_s: float = 300.0  # The wait for a charger that a battery should last for
    patience: float = 10.0  # The trips' worth of being early that counts
    pace: float = 1.1  # How much longer than its least time a trip is expected to take
    behind: float = 0.2  # For each second by which an AGV's share would then end after the cranes' work
    # The rest count only with a kept plan.
    loyalty_s: float = 100.0  # For giving a trip to another AGV than it did
    booked: float = 1.0  # For each second by which that would make the AGV late for a trip of its own
    habit: float = 0.5  # For each second that the pickup is earlier than it was there
    turning_s: float = 300.0  # For sending an AGV that is on its way somewhere else
    owing_s: float = 100.0  # In favour of an AGV that has set off, for each round that it goes without a trip


class Redispatch:
    change_chance = 0.4  # For each weight
    spread = (0.2, 1.8)  # Of the logarithm of its factor
    limits = (1e-3, 1e3)
    fresh_chance = 0.4  # Of starting from nothing, which judges the weights
    energy_exponent = 0.2  # Luck decides a few seconds, so weights are judged by their energy too.
    rival_chance = 0.25  # Of varying other weights than the best
    # Two further first guesses: where time is short, and where AGVs pay to wait.
    in_a_hurry = DispatchWeights(
        empty=0.05,
        prices=0.5,
        waiting=0.05,
        delay=0.6,
        critical_delay=4.0,
        critical_lead_s=65.0,
        work_left=0.035,
        due=0.008,
        evenness=5.0,
        drain=1.0,
        top_up=2.0,
        time_price=6.0,
        queue_s=1000.0,
        patience=0.03,
        pace=0.9,
    )
    in_waves = DispatchWeights(
        empty=3.0,
        prices=0.03,
        waiting=0.003,
        delay=2.0,
        critical_delay=1.0,
        critical_lead_s=30.0,
        work_left=0.005,
        due=0.01,
        evenness=0.1,
        wave=4.0,
        time_price=0.02,
        jitter_s=0.1,
        patience=50.0,
        behind=0.02,
    )
    # With a kept plan, in place of `in_a_hurry`: from the most loyal to it, to the least.
    as_planned = (
        in_a_hurry._replace(critical_delay=30.0, behind=0.01),
        in_a_hurry._replace(
            empty=0.2,
            delay=100.0,
            critical_delay=8.0,
            time_price=30.0,
            top_up=0.3,
            behind=0.01,
            booked=0.1,
            habit=0.8,
        ),
        in_a_hurry._replace(
            empty=0.005,
            critical_lead_s=110.0,
            evenness=0.02,
            behind=0.001,
            loyalty_s=2.0,
            booked=0.1,
            habit=0.005,
        ),
    )


class Sweep:
    round_share = 0.7  # Of a round's work, for the dispatcher where it can sweep
    share = 0.75  # Of that
    least_work_per_job_squared = 10
    window = Range(70, 200)  # Turns
    step = 0.2  # Of the window
    jitter = Range(0.01, 0.15)  # Trips' times
    stretch = 1.2  # How much longer than their bare work the cranes take
    tie = 1e-3  # What energy counts for where it has no price


class Packing:
    most_jobs_per_charge = 25  # With more, little is lost by charging whenever the battery runs low.
    fitting_share = 0.6  # Of the work, for saving one more swap
    fitting_temperature = Range(0.001, 0.006)  # Batteries
    run_per_job = 15_000  # The work of one try at even ends
    spare_chance = 0.2  # Of allowing more swaps than the fewest
    stages = 60
    hardening = 1.5  # Of the price of overload, after a stage that ends with some
    temperature = Range(0.1, 1.5)  # Jobs' times
    last_share = 0.05  # Of the first temperature
    overload_price = Range(200, 30_000)  # First temperatures for a battery
    scale = Range(1, 10)  # The jobs' times after the mean end at which a second's price has doubled


class BlackBox:
    """For rules that only Python can judge."""

    work_per_job = 800  # What asking about a plan costs
    temperature = Range(0.1, 0.6)  # Small mistakes
    broken_temperature = Range(0.002, 0.05)  # Large mistakes, for each try so far, while a rule is broken
    wild_chance = 0.7  # Of swapping any two jobs, while a rule is broken
    gain_chance = 0.6  # Of insisting on a move that gains, once the rules hold
    breach_temperature = Range(0.03, 0.15)  # Of the usual rise in the breach
