"""The report: one HTML file that replays a plan, and needs no network."""

import base64
import gzip
import hashlib
import json
from collections.abc import Iterable
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from quayflow import __version__
from quayflow.instances.instance import Instance
from quayflow.instances.time_zero import since_midnight_s
from quayflow.plans.checker import violations_in
from quayflow.plans.constraint import Constraint
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.summary import batteries_in, summarise
from quayflow.plans.user_rules import user_rules
from quayflow.plans.violation import Violation
from quayflow.report.page.data import page_data
from quayflow.report.page.headline import headline
from quayflow.report.positions import is_to_scale
from quayflow.rounding import number
from quayflow.saving import PathLike, require_writable, save_text

# They are joined into one module, so each may use what those before it define.
_SCRIPTS = (
    *("tools", "times", "data", "player", "terminal/map", "terminal/crowds", "terminal/traffic"),
    *("charts/timeline", "charts/fleet", "charts/cranes", "panel", "controls", "main"),
)


def write_report(
    instance: Instance, plan: Plan, path: PathLike, constraints: Iterable[Constraint] = ()
) -> list[Violation]:
    """Write the page for any plan, valid or not, and return the violations that it shows."""
    require_writable(path)
    replay, constraints = Replay(instance, plan), user_rules(instance, constraints)
    violations = violations_in(replay, plan, constraints)
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    data = json.dumps(page_data(replay, plan, violations), separators=(",", ":"), allow_nan=False)
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = templates.from_string(_asset("page.html")).render(
        instance=instance,
        plan=plan,
        cards=headline(replay, plan, violations, constraints),
        is_valid=not violations,
        is_to_scale=is_to_scale(instance.layout),
        summary=summarise(instance, plan),
        batteries=batteries_in(replay, plan),
        has_closures=any(resource.closed for resource in replay.resources.all),
        number=number,
        zero_s=since_midnight_s(instance.time_zero) if instance.time_zero else None,
        version=__version__,
        styles=_asset("page.css"),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        # Packed, the data is far smaller, and no name in it can close its element.
        data=_base64(gzip.compress(data.encode(), compresslevel=6, mtime=0)),
    )
    save_text(path, page)
    return violations


def _asset(name: str) -> str:
    return (files("quayflow.report.page") / "assets" / name).read_text(encoding="utf-8")


def _base64(raw: bytes) -> str:
    return base64.b64encode(raw).decode()
