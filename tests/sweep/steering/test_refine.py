import pandas as pd
import pytest

import sweep
from sweep.spec.schema import with_steering
from sweep.spec.steering_state import SteeringState
from sweep.steering.refine import refined


@pytest.mark.parametrize(
    ("status", "why"),
    [
        ("ok", "the grid needs no more totals"),
        ("slow: it was unsettled", "the failure of 1 point (slow at M = 200) keeps the grid from"),
    ],
)
def test_refining_says_whether_the_failure_of_an_added_point_stopped_it(status, why):
    spec = sweep.Spec(agents=[{"kind": "cobb-douglas", "count": 100}], grid={"M": [100, 400]})
    state = SteeringState().then("adds M = 200", levels={"M": [200.0]})
    table = {"M": [100, 200, 400], "beta": [4, 2, 1], "beta_err": 0.01}
    result = sweep.analyse(pd.DataFrame(table | {"status": ["ok", status, "ok"]}))
    assert refined(with_steering(spec, state), state, result).stopped.startswith(why)
