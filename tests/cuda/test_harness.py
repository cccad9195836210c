"""The commands for the owner of a GPU, and the estimate for everyone else."""

import re

import pytest

from benchmarks import gpu as gpu_harness
from benchmarks import gpu_on_paper
from tests.reference import ROOT


def test_the_table_and_the_crossover_sizes(gpu, capsys):
    gpu_harness.main(["--sizes", "0.01", "0.02", "--families", "matrix_game", "batch of 10×5"])
    printed = capsys.readouterr().out
    assert re.search(r"\| matrix_game \| 0.02 \| 15×15 \|.*\| cpu \|", printed)
    assert "batch of 10×5: the GPU wins " in printed


def test_an_absent_gpu_is_named(gpu):
    with pytest.raises(SystemExit, match="no cuda:99"):
        gpu_harness.main(["--gpu", "99"])


@pytest.mark.slow
def test_the_docs_have_the_estimates_grids(gpu, capsys):
    gpu_on_paper.main()
    rows = re.findall(r"^\| [^|]+ \| `\w+` \| [\d,]+ \| [\d.]+ \|", capsys.readouterr().out, re.M)
    assert len(rows) == 18
    assert all(row in (ROOT / "docs" / "gpu-estimates.md").read_text() for row in rows)
