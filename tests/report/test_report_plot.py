"""`plot`: the report's plots as a Matplotlib figure."""

import io
import shutil

import matplotlib
import numpy as np
import pytest
from helpers import bowl, run
from matplotlib import pyplot

import sdfl_dist

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def panels(source):
    figure = sdfl_dist.plot(source)
    figure.savefig(io.BytesIO(), dpi=40)  # missing glyphs and bad mathtext only show when drawn
    return {ax.get_title("left"): ax for ax in figure.axes}


def test_a_folder_and_its_result_give_the_same_plots(tmp_path):
    options = {"names": ["a", "fixed"], "bounds": [(-2, 9), (4, 4)], "run_dir": tmp_path}
    result = run(bowl, [3, 4], **options)
    of_result, of_folder = panels(result), panels(str(tmp_path))
    assert list(of_result) == list(of_folder)
    assert list(of_folder)[-4:] == ["a", "Steps", "Sample sizes", "Workers"]
    *bounds, path, _, _ = (list(line.get_ydata()) for line in of_folder["a"].lines)
    assert bounds == [[-2, -2], [9, 9]]
    assert path == [3, *(row["x"][0] for row in result.history), result.x[0]]


@pytest.mark.parametrize("had_folder", [False, True])
def test_without_a_folder_the_history_is_shown_as_biased(tmp_path, had_folder):
    result = run(bowl, [3], run_dir=tmp_path if had_folder else None)
    shutil.rmtree(tmp_path)
    objective, *_ = panels(result).values()
    assert "biased" in objective.lines[0].get_label()
    assert list(objective.lines[0].get_ydata()) == [row["fun"] for row in result.history]


@pytest.mark.parametrize("offset", [100, -100])
def test_a_dreadful_start_does_not_flatten_the_end(tmp_path, offset):
    result = run(lambda x, rng: offset + bowl(x, rng), [1e4], budget=2500, run_dir=tmp_path)
    whole, close_up, *_ = panels(result).values()
    assert whole.get_ylim()[1] > 0.99e8
    low, high = close_up.get_ylim()
    assert offset - 1 < low < result.fun < high < offset + 1


def test_names_stay_text():
    names = [r"$\oops$", "_hidden", "ρ_давление", "\U0010fffd", "lone\udc80", "a" + "b" * 500 + "c"]
    titles = list(panels(run(bowl, np.full(6, 3), names=names, budget=150)))[-8:-2]
    assert titles[:5] == [*names[:3], "variable 4", r"lone\udc80"]
    assert titles[5] == "a" + "b" * 13 + "…" + "b" * 12 + "c"


def test_pyplot_can_show_it_and_its_settings_stay():
    before = matplotlib.rcParams.copy()
    figure = sdfl_dist.plot(run(bowl, [3], budget=50))
    assert pyplot.get_fignums() == [figure.number]
    assert matplotlib.rcParams == before


def test_a_notebook_shows_it_once(tmp_path, monkeypatch):
    pytest.importorskip("ipykernel")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    run(bowl, [3], budget=9, run_dir=tmp_path)
    sources = (
        "import sdfl_dist, matplotlib.pyplot as plt; result = sdfl_dist.load('.'); result",
        "sdfl_dist.plot(result)",
        "figure = sdfl_dist.plot(result)",
        "sdfl_dist.plot(result); plt.show()",
    )
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    table, *plots = nbclient.execute(notebook, cwd=str(tmp_path)).cells
    assert "<table>" in table.outputs[-1].data["text/html"]
    for cell in plots:
        assert ["image/png" in output.get("data", {}) for output in cell.outputs] == [True]


def test_anything_else_is_refused():
    with pytest.raises(sdfl_dist.InputError, match="a result, or the path of a run folder"):
        sdfl_dist.plot([1, 2])
