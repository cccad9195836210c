import json
import shutil

import numpy as np
import pytest

import rlugpu
from benchmarks import batches, exact, flux, forms, loops, peers, real_models, report, warm_starts
from benchmarks.__main__ import main, measure, parse
from benchmarks.solvers import as_problem
from benchmarks.workloads import make

TINY = ["--families", "matrix_game", "--sizes", "0.02", "0.04", "--seeds", "0", "--repeats", "1"]


def test_it_writes_a_table_json_and_plots(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.pivot_profile.counted_traffic", dict)  # tested in tests/cuda
    main([*TINY, "--starts", "--peers", "piqp", "--out", str(tmp_path)])
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"results.json", "table.md", "time.png", "speed-up.png", "pivot.png"}
    results = json.loads((tmp_path / "results.json").read_text())
    assert {run["solver"] for run in results["runs"]} >= {
        "cpu",
        "interior",
        "highs-ds",
        "highs-ipm",
    }
    assert "GPU: " in (tmp_path / "table.md").read_text()


def test_a_wrong_objective_fails_the_run():
    with pytest.raises(AssertionError, match="differ"):
        measure({"cpu": lambda *_: (1.0, 1.0), "highs-ds": lambda *_: (1.0, 2.0)}, parse(TINY))


def test_it_names_the_size_from_which_the_gpu_wins():
    seconds = {"cpu": (1, 4, 9), "gpu": (2, 3, 4), "highs-ds": (9, 9, 9), "highs-ipm": (8, 8, 8)}
    runs = [
        {"family": "f", "size": size, "seed": 0, "solver": name, "seconds": t, "objective": 0}
        for name, times in seconds.items()
        for size, t in enumerate(times, 1)
    ]
    results = {"runs": runs, "solvers": list(seconds), "families": ["f"], "sizes": [1, 2, 3]}
    text = report.table(results | {"seeds": [0], "machine": {"gpu": "made up"}, "traffic": {}})
    assert "the GPU wins from size 2" in text
    assert "| f | 1 | 1 | 2 | 9 | 8 | 8.0 | 4.0 |" in text


@pytest.mark.parametrize("name", peers.NAMES)
def test_a_peer_reports_its_time_and_optimum(name):
    if name not in (found := peers.installed()):
        pytest.skip(f"{name} is not installed")
    game = make("matrix_game", size=0.05)
    seconds, objective = found[name](game, 60)
    assert 0 < seconds < 60
    assert objective == pytest.approx(rlugpu.solve(**game).objective, abs=1e-6)


def test_the_real_models_benchmarks_read_their_folder(tmp_path, capsys):
    sides = {"row_lower": [-np.inf], "row_upper": [4], "lower": [0, 0], "upper": [1, 9]}
    matrix = {"data": [1.0, 2.0], "indices": [0, 1], "indptr": [0, 2], "shape": [1, 2]}
    np.savez(tmp_path / "tiny.npz", c=[-1.0, -1.0], **sides, **matrix)
    (tmp_path / "index.csv").write_text("name,status,objective\ntiny,optimal,-2.5\n")
    real_models.main([str(tmp_path), "--repeats", "1", "--starts"])
    assert "| tiny |" in capsys.readouterr().out
    flux.main([str(tmp_path), "--model", "tiny", "--repeats", "1"])
    assert "| knockouts |" in capsys.readouterr().out


def test_the_other_benchmarks_run(capsys):
    loops.main(steps=5, seeds=(0,))
    assert "| kelley | 0 |" in capsys.readouterr().out
    batches.main(share=0.001)
    assert "| 10 of 40×20 |" in capsys.readouterr().out
    warm_starts.main(["--size", "0.05", "--seeds", "0", "--families", "l1_svm"])
    assert "| l1_svm | bounds |" in capsys.readouterr().out
    assert min(forms.measure((30, 10), "column").values()) > 0


def test_exact_answers_equal_soplexs():
    pytest.importorskip("flint")
    if not shutil.which("soplex"):
        pytest.skip("soplex is not on the PATH")
    ours, theirs = exact.race(as_problem(make("matrix_game", size=0.03)), 60)
    assert ours[1] == theirs[1] is not None
