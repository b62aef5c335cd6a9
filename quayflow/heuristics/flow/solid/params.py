"""Every tuned number of the search for solid AGVs."""

from typing import ClassVar

from quayflow.heuristics.flow.params import Range


class Paths:
    """A path's costs are in seconds by which its trip ends later."""

    drive_price = Range(0.02, 30)  # For a second of driving
    thrifty_price = 5.0  # The same in a first plan, where energy has a price
    toll = 0.5  # For a second of standing where every leg passes
    greed = 0.01  # For each second still to go, which breaks ties towards the goal
    margin = Range(
        1.1, 4
    )  # A battery should hold this multiple of the least that it needs to get to a charger.
    labels_to_build = 400_000
    labels_to_improve = 20_000


class Dispatch:
    """The AGV with the least sum of these gets the trip. They are drawn anew for each plan."""

    weights: ClassVar = {
        "empty": Range(0.3, 3),  # For each second of empty driving
        "delay": Range(5, 30),  # For each second that it is late
        "waiting": Range(0.01, 0.3),  # For each second that it is early
        "evenness": Range(60, 600),  # For each job that it has done
        "drain": Range(1, 100),  # For a full battery, so that not all need a charger at once
        "rescue": Range(100, 20_000),  # Off, if its battery would not last through a longer queue to charge
        "top_up": Range(0.15, 0.6),  # The share of a battery below which an AGV with time to spare charges
        "loyalty": Range(30, 30_000),  # If a kept plan gave the trip to another
    }
    lead = Range(0.2, 4)  # Jobs' times
    lead_exponent = 12
    share = 1.0  # Of a round's work for plans on one order, as a share of the work of finding it


class Rolling:
    """Times are in jobs' times."""

    ranges: ClassVar = {
        "lead": Range(0.2, 8),  # Of the station that would end last
        "softness": Range(0.5, 8),  # A station that would end so much sooner has a third of that lead.
        "realism": Range(0.3, 3),  # From 1 on, the job orders' own times no longer count.
        "haste": Range(0.8, 8),  # From 1 on, all drive in their quickest mode.
    }
    change = 0.4  # The chance of drawing a figure anew
    least_stride = 16  # Trips; or one for each AGV
    softness, last_softness = 1.0, 0.02  # Of the latest of the stations' ends, at first and at last
    mean_weight = 0.1  # Of the mean of those ends
    fault_price = 10.0
    least_jobs = 100
    least_load = 0.7  # The share of the best makespan so far for which the busiest station must work
    least_builds = 2  # With less effort than for so many plans, it would not get to the end.
    share = 0.75  # Of a round's work
    builds_for_two = (
        60  # With more effort than for so many plans it makes two, since a mistake may show too late.
    )


class Resequencing:
    jobs = range(100, 3001)  # With fewer, the ordinary search does better.
    neighbours = 64
    temperature = 0.2, 0.015  # Jobs' times
    softness = 50  # Temperatures
    softness_per_job = 5  # Of one AGV. With few jobs each, the search for paths cannot even out the ends.
    empty_price = 1.0  # For a second of empty driving, beside about 1 for a second of an AGV's end


class Neighbourhoods:
    """Chances for each move."""

    trade = 0.3
    whole_fleet = 0.01
    choice = 0.4  # Of changing a mode or a charge
    careful = 0.15  # Of keeping a way to a rest after every trip
    deepest = 60  # Trips of one AGV


class Cooling:
    """From the start of a round to its end."""

    softness = 0.5, 0.06  # Jobs' times
    temperature = 0.5, 0.08  # Lanes' times of one AGV
    energy_price = 0.1  # Of a second of driving, as a share of a second of one AGV's end
    fault_price = 10.0  # Jobs
    loyalty = 3.0  # Temperatures for a trip that goes to another AGV than in a kept plan, beyond its price


class Rounds:
    paces = 1.0, 0.8, 0.65  # Job orders that are made for slower AGVs have time to spare for traffic.
    most_paced_cells = 2_000_000  # Sites × nodes, since each pace needs its own tables
    first_iterations = 10
    routing_iterations = 20  # What `route` spends by default
    ordering_share = 0.3
    longest_per_job_squared = 20_000  # Work
    evacuations = 20  # Tries to get the fleet off the road, from where a kept plan has it
    shuffles = 60  # Tries to clear the way for one trip
    default_time_factor = 3
