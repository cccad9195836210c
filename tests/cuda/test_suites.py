"""The solve, model, batch and interior tests again, with CUDA as the default device."""

import pytest

from rlugpu._check.options import Options
from tests import test_batch, test_interior, test_model, test_solve

pytestmark = pytest.mark.slow

LEFT_OUT = {
    "it is about the CPU's threads, processes or memory": set(),
}


@pytest.fixture(autouse=True)
def cuda_by_default(gpu, monkeypatch):
    checked = Options.from_keywords

    def from_keywords(keywords):
        is_sparse = keywords.get("factor") == "sparse"
        return checked({**({} if is_sparse else {"device": "cuda", "fallback": False}), **keywords})

    monkeypatch.setattr(Options, "from_keywords", from_keywords)


for _module in (test_solve, test_model, test_batch, test_interior):
    globals().update(
        {name: test for name, test in vars(_module).items() if name.startswith("test_")}
    )
