"""Schedule and route AGVs in a container terminal for the least energy, with no lane overfilled."""

from typing import TYPE_CHECKING

from quayflow._lazy import lazy_exports

if TYPE_CHECKING:
    from quayflow.errors import InputError as InputError
    from quayflow.experiments.fronts.front import Front as Front
    from quayflow.experiments.fronts.front import FrontInterrupted as FrontInterrupted
    from quayflow.experiments.fronts.search import front as front
    from quayflow.experiments.simulation.outcome import Simulation as Simulation
    from quayflow.experiments.simulation.simulating import simulate as simulate
    from quayflow.experiments.sizing.search import size as size
    from quayflow.experiments.sizing.sizes import Sizes as Sizes
    from quayflow.experiments.sizing.sizes import SizesInterrupted as SizesInterrupted
    from quayflow.formats.events.applying import with_events as with_events
    from quayflow.formats.layouts.reading import read_layout as read_layout
    from quayflow.formats.native.plan_file import read_plan as read_plan
    from quayflow.formats.reading import read as read
    from quayflow.generator.jobs import generate as generate
    from quayflow.heuristics.flow.evaluator import Evaluator as Evaluator
    from quayflow.instances.fleet import Fleet as Fleet
    from quayflow.instances.fleet import Mode as Mode
    from quayflow.instances.instance import Instance as Instance
    from quayflow.instances.instance import Job as Job
    from quayflow.instances.instance import Prices as Prices
    from quayflow.instances.instance import Rules as Rules
    from quayflow.instances.layout import Lane as Lane
    from quayflow.instances.layout import Layout as Layout
    from quayflow.instances.layout import Node as Node
    from quayflow.instances.layout import Station as Station
    from quayflow.instances.layout import Zone as Zone
    from quayflow.plans.checker import check as check
    from quayflow.plans.constraint import Constraint as Constraint
    from quayflow.plans.listings.changes import Changes as Changes
    from quayflow.plans.listings.changes import changes as changes
    from quayflow.plans.listings.shift import shift_lists as shift_lists
    from quayflow.plans.plan import Plan as Plan
    from quayflow.plans.plan import Step as Step
    from quayflow.plans.plan import Vehicle as Vehicle
    from quayflow.plans.summary import summarise as summarise
    from quayflow.plans.violation import Violation as Violation
    from quayflow.solving import Interrupted as Interrupted
    from quayflow.solving import route as route
    from quayflow.solving import solve as solve

__version__ = "0.1.0"

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "errors": ["InputError"],
        "experiments.fronts.front": ["Front", "FrontInterrupted"],
        "experiments.fronts.search": ["front"],
        "experiments.simulation.outcome": ["Simulation"],
        "experiments.simulation.simulating": ["simulate"],
        "experiments.sizing.search": ["size"],
        "experiments.sizing.sizes": ["Sizes", "SizesInterrupted"],
        "formats.events.applying": ["with_events"],
        "formats.layouts.reading": ["read_layout"],
        "formats.reading": ["read"],
        "generator.jobs": ["generate"],
        "heuristics.flow.evaluator": ["Evaluator"],
        "instances.fleet": ["Fleet", "Mode"],
        "instances.instance": ["Instance", "Job", "Prices", "Rules"],
        "instances.layout": ["Lane", "Layout", "Node", "Station", "Zone"],
        "plans.checker": ["check"],
        "plans.constraint": ["Constraint"],
        "plans.listings.changes": ["Changes", "changes"],
        "plans.listings.shift": ["shift_lists"],
        "plans.plan": ["Plan", "Step", "Vehicle"],
        "formats.native.plan_file": ["read_plan"],
        "plans.summary": ["summarise"],
        "plans.violation": ["Violation"],
        "solving": ["Interrupted", "route", "solve"],
    },
)
