"""The solve, model, batch and interior tests again, with CUDA as the default device."""

import pytest

from rlugpu._lp.options import Options
from tests.api import test_solve
from tests.batch import test_batch
from tests.explain import test_parametric
from tests.model import test_model
from tests.start import test_interior

pytestmark = pytest.mark.slow

# They watch the CPU's own paths, arrays or memory; or are too large for a mock.
LEFT_OUT = (
    "test_a_dense_matrix_that_cannot_fit_is_refused_with_its_size",
    "test_additions_and_deletions_keep_exact_weights",
    "test_a_refused_edit_changes_nothing",
    "test_a_small_model_goes_on_from_the_one_kernels_basis",
    "test_knockouts_go_back_to_the_first_optimum",
    "test_a_small_solve_takes_the_short_path",
    "test_a_shared_matrix_reuses_the_basis_and_is_not_copied",
    "test_a_dask_cluster_that_loses_a_worker",
    "test_ctrl_c_and_the_progress_bar",
    "test_auto_leaves_the_simplex_only_where_the_basis_grows_large",
    "test_auto_does_without_the_interior_if_memory_is_short",
    "test_float32_is_used_first_and_left_when_it_fails",
)


@pytest.fixture(autouse=True)
def cuda_by_default(gpu, monkeypatch):
    checked = Options.from_keywords

    def from_keywords(keywords):
        is_sparse = keywords.get("factor") == "sparse"
        return checked({**({} if is_sparse else {"device": "cuda", "fallback": False}), **keywords})

    monkeypatch.setattr(Options, "from_keywords", from_keywords)


for _module in (test_solve, test_model, test_batch, test_interior):
    globals().update({k: test for k, test in vars(_module).items() if k.startswith("test_")})
test_all_quantiles_in_the_dual, probes = (
    test_parametric.test_all_quantiles_in_the_dual,
    test_parametric.probes,
)
for _name in LEFT_OUT:
    del globals()[_name]
