"""What import-linter cannot see: the modules that a process really loads."""

import inspect

from helpers import bowl, run

from sdfl_dist import maximize, minimize


def test_worker_starts_without_scipy(script):
    done = script("""
        import sys, sdfl_dist
        def loads_scipy(x):
            return "scipy" in sys.modules
        print(sdfl_dist.estimate(loads_scipy, [0], 2, workers=1).mean, "scipy" in sys.modules)
    """)
    assert done.stdout == "[0.] True\n"


def test_plain_search_loads_no_heavy_part_of_scipy(script):
    done = script("""
        import sys, sdfl_dist
        sdfl_dist.minimize(lambda x, rng: x @ x + rng.normal(), [1, 1], budget=40, workers=0)
        print("scipy.optimize" in sys.modules, "scipy.stats" in sys.modules)
    """)
    assert done.stdout == "True False\n"


def test_load_needs_no_driver_search_or_runner(script, tmp_path):
    run(bowl, [3, 3], budget=50, run_dir=tmp_path / "run")
    done = script("""
        import sys, sdfl_dist
        print(sdfl_dist.load("run").nfev)
        print(*{name.split(".")[1] for name in sys.modules if name.startswith("sdfl_dist.")})
    """)
    calls, *parts = done.stdout.split()
    assert calls == "50" and "store" in parts and not {"driver", "runners", "search"} & set(parts)


def test_minimize_and_maximize_are_plain_functions_with_the_same_documented_arguments():
    assert inspect.signature(minimize) == inspect.signature(maximize)
    for function in (minimize, maximize):
        assert inspect.getsource(function).startswith(f"def {function.__name__}(")
    for name in inspect.signature(minimize).parameters:
        assert f"{name} : " in minimize.__doc__


def test_readers_of_files_are_loaded_only_when_a_file_needs_them(script):
    done = script("""
        import sys, sdfl_dist
        sdfl_dist.estimate(sdfl_dist.Command("echo {x[0]}"), [1], 2, workers=0)
        print(*{"chardet", "dateutil", "filelock", "jsonschema", "pandas"} & set(sys.modules))
    """)
    assert done.stdout == "\n"
