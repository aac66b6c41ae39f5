"""What the report says, and that it says it for any run folder."""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import bowl, run
from page_text import report

import sdfl_dist
from sdfl_dist.store.files import journal
from sdfl_dist.utils.atomic import exporting

pytestmark = pytest.mark.filterwarnings("error", "ignore:All replications")
OLD_FOLDERS = Path(__file__).parents[1] / "run_folders"


def test_it_gives_the_figures_that_the_result_prints(tmp_path):
    result = run(bowl, [3, 4, 2], bounds=[(0, 9), (2, None), (2, 2)], run_dir=tmp_path)
    text = report(tmp_path)
    figures = re.findall(r"(\S+)  \((95% interval .*)\)", repr(result))
    assert f"(lower is better) {' '.join(figures[0])}" in text
    assert f"Improvement over the start {' '.join(figures[1])}" in text
    assert f"x[0] {result.x[0]:.6g} 3 0 to 9 x[1] 2 on a bound 4 at least 2 x[2] 2 2 fixed" in text
    assert "The answer is better than the start." in text
    assert "No call failed." in text


def test_failures_are_counted_by_reason(tmp_path):
    def fragile(x, rng):
        luck = rng.random()
        if luck < 0.1:
            raise ZeroDivisionError("the queue was empty")
        return np.nan if luck < 0.2 else bowl(x, rng)

    calls = list(run(fragile, [3], run_dir=tmp_path).calls)
    text = report(tmp_path)
    for reason in ("raised ZeroDivisionError", "returned nan"):
        failed = [call for call in calls if call["reason"] == reason]
        assert re.search(f"{reason}: {len(failed)} calls, .*? seed {failed[0]['seed']} ", text)
    assert "ZeroDivisionError: the queue was empty" in text


def scaled(factor):
    return lambda x, rng: factor * bowl(x, rng)


@pytest.mark.parametrize(
    ("fun", "x0", "options", "expected"),
    [
        (bowl, [3], {"budget": 1}, "provisional, with no interval"),
        (bowl, [3] * 20, {"budget": 6}, "in 0 sweeps"),
        (bowl, [3, 4], {"bounds": [(3, 3), (4, 4)]}, "the answer is the start"),
        (bowl, [3, 4], {"method": sdfl_dist.Paper()}, "with the Paper method"),
        (scaled(1e307), [3], {}, "e307"),
        (scaled(1e-310), [3], {}, "e-310"),
        (lambda x, rng: bowl(x * 1e-120, rng), [3e120], {"bounds": (-1e308, 1e307)}, "e120"),
        (lambda x, rng: bowl(x * 1e300, rng), [3e-300], {"bounds": (0, 1e300)}, "e-300"),
        (
            lambda x, rng: x[0] + rng.normal(),
            [3],
            {"budget": 2000},
            "however far the variables went",
        ),
        (lambda x: 7.0, [3], {}, "All replications of each point were equal"),
        (lambda x: (x[0] - 1) ** 2, [3], {"budget": 2000}, "The steps fell below the tolerance"),
    ],
    ids="one-call no-sweep fixed paper huge tiny huge-x tiny-x unbounded flat exact".split(),  # noqa: SIM905
)
def test_unusual_runs(tmp_path, fun, x0, options, expected):
    run(fun, x0, run_dir=tmp_path, **{"budget": 200} | options)
    text = report(tmp_path)
    assert expected in text
    assert not re.search(r"\b(nan|inf|x0|fun)\b", text)


def test_maximize(tmp_path):
    sdfl_dist.maximize(scaled(-1), [3], budget=100, workers=0, rng=1, run_dir=tmp_path)
    assert "higher is better" in report(tmp_path)


def test_a_simulator_that_never_worked(tmp_path):
    with pytest.raises(sdfl_dist.SimulatorError):
        run(lambda x: {}["licence"], [3], run_dir=tmp_path)
    text = report(tmp_path)
    assert "there is no value to report" in text
    assert "KeyError: 'licence'" in text


def test_a_run_in_progress(tmp_path):
    texts = {}

    def simulate(x, rng):
        simulate.calls += 1
        if simulate.calls in (1, 101):
            texts[simulate.calls - 1] = report(tmp_path)
        return bowl(x, rng)

    simulate.calls = 0
    result = run(simulate, [3], run_dir=tmp_path)
    for calls, text in texts.items():
        assert "unfinished" in text
        assert f"Simulator calls {calls} " in text
    assert len(texts) == 2
    assert result.fun == run(bowl, [3]).fun


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.name, marks=pytest.mark.long if "format-3" in path.name else ())
        for path in sorted(OLD_FOLDERS.glob("format-*"))
    ],
)
def test_folders_of_earlier_releases(tmp_path, name):
    folder = shutil.copytree(OLD_FOLDERS / name, tmp_path / name)
    with open(folder / journal.NAME, "a") as file:
        file.write('{"call":1000,"x":[')  # as a driver leaves it in mid-write
    text = report(folder)
    calls = sdfl_dist.load(folder).nfev
    assert (f"{calls} calls in all" if "tradeoff" in name else f"Simulator calls {calls} ") in text
    is_timed = b'"began":1' in (folder / journal.NAME).read_bytes()  # a told call has null
    assert ("how busy the workers were is not known" in text) != is_timed


def test_a_write_that_fails_leaves_the_earlier_report(tmp_path, monkeypatch):
    def fill_the_disk(descriptor):
        os.ftruncate(descriptor, 100)
        raise OSError("No space left on device")

    def contents():
        return {file: file.read_bytes() for file in tmp_path.iterdir()}

    run(bowl, [3], budget=2, run_dir=tmp_path)
    report(tmp_path)
    before = contents()
    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        report(tmp_path)
    assert contents() == before


def test_a_pipe_gets_the_page_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with exporting(pipe) as file:
            file.write("<html>")
        assert reader.read() == b"<html>"
    assert pipe.is_fifo()


def test_a_folder_without_a_run(tmp_path):
    with pytest.raises(sdfl_dist.RunFolderError, match="There is no run"):
        report(tmp_path)


@pytest.mark.parametrize("missing", ["matplotlib", "jinja2"])
def test_without_the_extra_the_message_says_how_to_install_it(script, missing):
    source = f"""
        import json, sys
        sys.modules["{missing}"] = None
        from sdfl_dist import SdflError, report
        for attempt in (lambda: report.plot("run"), lambda: report.write_report("run", "page")):
            try:
                attempt()
            except SdflError as error:
                print(json.dumps(str(error)))
    """
    messages = list(map(json.loads, script(source).stdout.splitlines()))
    assert ['pip install ".[report]"' in message for message in messages] == [True, True]
