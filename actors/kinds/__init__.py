"""The built-in kinds of agent. To add one, write its file and name it in `KINDS`."""

from actors.kinds.anchored import Anchored
from actors.kinds.base import Group
from actors.kinds.cobb_douglas import CobbDouglas
from actors.kinds.complements import Complements
from actors.kinds.interdependent import Interdependent
from actors.kinds.satiable import Satiable
from actors.kinds.substitutes import Substitutes

KINDS: dict[str, type[Group]] = {
    kind.model_fields["kind"].default: kind
    for kind in (CobbDouglas, Substitutes, Complements, Satiable, Anchored, Interdependent)
}
