"""The kinds of agent. To add one, write its file and name it in `AnyGroup`."""

from typing import Annotated, get_args

from pydantic import Field

from actors.kinds.anchored import Anchored
from actors.kinds.cobb_douglas import CobbDouglas
from actors.kinds.complements import Complements
from actors.kinds.interdependent import Interdependent
from actors.kinds.satiable import Satiable
from actors.kinds.substitutes import Substitutes
from actors.utilities.kind import Custom

AnyGroup = Annotated[
    CobbDouglas | Substitutes | Complements | Satiable | Anchored | Interdependent | Custom,
    Field(discriminator="kind"),
]
KINDS = {kind.model_fields["kind"].default: kind for kind in get_args(get_args(AnyGroup)[0])}
