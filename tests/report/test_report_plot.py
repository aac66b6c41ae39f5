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
    assert offset - 1 < low < result.fun < high < offset + 20


def test_names_stay_text():
    names = [r"$\oops$", "_hidden", "ρ_давление", "\U0010fffd", "lone\udc80", "a" + "b" * 500 + "c"]
    titles = list(panels(run(bowl, np.full(6, 3), names=names, budget=150)))[-8:-2]
    assert titles[:5] == [*names[:3], "variable 4", r"lone\udc80"]
    assert titles[5] == "a" + "b" * 13 + "…" + "b" * 12 + "c"


def test_a_profile_shows_the_answer_and_the_range_that_is_about_as_good():
    result = run(bowl, [3, 4], names=["a", "b"], budget=200)
    line, ax = result.sensitivity["a"], panels(result)["Moving a"]
    curve, answer = ax.lines
    assert set(map(tuple, curve.get_xydata())) <= set(zip(line.values, line.changes, strict=True))
    assert answer.get_xydata().tolist() == [[result.x[0], 0]]
    assert ax.patches[0].get_bbox().intervalx == pytest.approx(line.range)
    assert [text.get_text() for text in ax.texts] == ["the surrogate's estimate"]


def test_a_profile_marks_where_a_constraint_breaks(tmp_path):
    run(bowl, [3, 4], names=["a", "b"], constraints="a >= 2", budget=200, run_dir=tmp_path)
    as_good, breaks = (patch.get_bbox() for patch in panels(tmp_path)["Moving a"].patches[:2])
    assert breaks.x0 < breaks.x1 == as_good.x0 == pytest.approx(2, abs=0.01)


def test_choices_label_the_axes_and_stay_text(tmp_path):
    def simulate(policy, r, rng):
        return (policy != "\U0010fffd") + abs(r - 15) / 5 + 0.1 * rng.normal()

    alike = [f"{'a' * 20}{k}{'z' * 20}" for k in (1, 2)]
    choices = {"policy": [r"$\oops$", "\U0010fffd", "", *alike], "r": [22, 10, 15]}
    run(simulate, {"policy": "", "r": 22}, choices=choices, budget=150, run_dir=tmp_path)
    found = panels(tmp_path)
    policies = [r"$\oops$", "choice 2", '""', "aaaaaaa…zzzzzzz #4", "aaaaaaa…zzzzzzz #5"]
    for name, expected in (("policy", policies[::-1]), ("r", ["10", "15", "22"])):
        for title in (name, f"Moving {name}"):
            assert [label.get_text() for label in found[title].get_yticklabels()] == expected
    path = found["r"].lines[0].get_ydata()
    assert (path[0], path[-1]) == (2, 1)
    assert "Steps" not in found


@pytest.mark.parametrize("choices", [list(range(60, 0, -2)), [f"part {k}" for k in range(30)]])
def test_of_many_choices_a_few_are_shown_with_the_answer(choices):
    def simulate(part, rng):
        return abs(choices.index(part) - 20) + 0.1 * rng.normal()

    result = run(simulate, {"part": choices[0]}, choices={"part": choices}, budget=200)
    for title in ("part", "Moving part"):
        assert len(panels(result)[title].get_yticks()) <= 8
    ax = panels(result)["Moving part"]
    (height,) = ax.lines[-1].get_ydata()
    assert ax.get_yticklabels()[height].get_text() == str(result.variables["part"])


def test_pyplot_can_show_it_and_its_settings_stay():
    before = matplotlib.rcParams.copy()
    figure = sdfl_dist.plot(run(bowl, [3], budget=50))
    assert pyplot.get_fignums() == [figure.number]
    assert matplotlib.rcParams == before


@pytest.mark.long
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
