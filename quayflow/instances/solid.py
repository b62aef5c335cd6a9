"""What `rules.solid` needs of an instance, and the refusal of a method that lets AGVs overlap."""

from collections import Counter
from typing import TYPE_CHECKING

from quayflow.errors import InputError
from quayflow.instances.record import refuse

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance


def require_room_to_start(instance: "Instance") -> None:
    if not instance.rules.solid:
        return
    needs = {"rules.waiting": instance.rules.waiting, "fleet.starts": instance.fleet.starts}
    if missing := [field for field, is_set in needs.items() if not is_set]:
        raise InputError(f"rules.solid needs {' and '.join(missing)}")
    refuse(
        [
            f"{count} solid AGVs start at node {node!r}, which holds {room}; raise its capacity, or move some"
            for node, count in Counter(instance.fleet.starts).items()
            if count > (room := instance.layout.node_by_id[node].capacity or 1)
        ]
    )


def refuse_solid(instance: "Instance", method: str) -> None:
    if instance.rules.solid:
        raise InputError(f"{method} does not honour rules.solid; the solvers flow and exact do")
