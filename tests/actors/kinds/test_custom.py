import pytest

import sweep
from tests.helpers import custom, run, small


def own(body, **parameters):
    return {
        "agents": [custom(f"import math\ndef log_utility(x):\n    {body}\n", 200, **parameters)]
    }


BAD = [
    (own("return ("), "agents.0.log_utility: own.py cannot be run (SyntaxError"),
    (own("return open('x')"), "agents.0.log_utility: own.py:log_utility does not compile"),
    (own("return x"), "does not compile"),
    (own("return math.log(x[0] - 1)"), "returns NaN"),
    (own("return x[2]"), "raises an error"),
    (own("return -math.inf"), "is -inf at every holding"),
    (own("return 0.0", rho=1), "agents.0.parameters: own.py:log_utility does not take these"),
]


@pytest.mark.parametrize(("change", "words"), BAD, ids=[words[:50] for _, words in BAD])
def test_a_bad_utility_gets_one_line_before_any_work(tmp_path, change, words):
    with pytest.raises(sweep.InputError) as refusal:
        run(tmp_path / "out", small(**change))
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert not (tmp_path / "out").exists()
