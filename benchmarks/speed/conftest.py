"""Times whole commands, and prints each group's times as ratios at the end of the run."""

import compileall
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

THREADS = "2"
_rows = defaultdict(list)  # by work: (tool, seconds, peak bytes)
_kernel_rows = []
_remarks = []


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run Comet's semi-tryptic search, which takes minutes")
    parser.addoption("--peer-python", default=sys.executable, help="the Python that has sagepy and ristretto-ms")
    parser.addoption("--against", help="another checkout of psmbench, to time the smaller searches with as well")
    parser.addoption("--rounds", type=int, default=3, help="timed runs of each psmbench command; the median counts")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("PSMBENCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real datasets: set PSMBENCH_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _bytecode(request):
    """An installed package has it, as the peers do, but a checkout has none where Python may not write it."""
    for checkout in filter(None, (Path(__file__).parents[2], request.config.getoption("against"))):
        compileall.compile_dir(Path(checkout, "psmbench"), quiet=2)


@pytest.fixture(scope="session")
def caches(tmp_path_factory):
    return tmp_path_factory.mktemp("caches")


@pytest.fixture
def timed(benchmark, tmp_path, caches):
    """Time a command as one row of `work`. Its first row is what the others are compared with."""

    def measure(work, tool, command, *, rounds=1, warm_up=False, cold=False, memory_cap=0, code=None):
        threads = dict.fromkeys(("PSMBENCH_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS"), THREADS)
        folders = {"PSMBENCH_CACHE": caches, "PSMBENCH_KERNEL_CACHE": (tmp_path if cold else caches) / "kernels"}
        folders |= {"PYTHONPATH": Path(code).resolve()} if code else {}
        launch = [sys.executable, "-S", Path(__file__).with_name("launch.py"), str(memory_cap), *map(str, command)]
        peaks = []

        def run():
            done = subprocess.run(
                launch, cwd=tmp_path, env=os.environ | threads | folders, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            peaks.append(int(done.stdout))

        benchmark.group = work
        benchmark.pedantic(run, rounds=rounds, warmup_rounds=int(warm_up))
        _rows[work].append((tool, benchmark.stats.stats.median, max(peaks)))

    return measure


@pytest.fixture
def psmbench(timed, request):
    """`timed` for a psmbench command: compiled kernels are warm unless `cold`."""

    def measure(work, arguments, *, tool="psmbench", cold=False, rounds=None, warm_up=True, **options):
        rounds = 1 if cold else rounds or request.config.getoption("rounds")
        command = [sys.executable, "-m", "psmbench", *arguments]
        timed(
            work,
            f"{tool}, cold" if cold else tool,
            command,
            rounds=rounds,
            warm_up=warm_up and not cold,
            cold=cold,
            **options,
        )

    return measure


@pytest.fixture
def per_pair(benchmark):
    def measure(name, function, pairs):
        function()
        benchmark.group = "kernels"
        benchmark(function)
        _kernel_rows.append((name, 1e9 * benchmark.stats.stats.median / pairs))

    return measure


@pytest.fixture
def remark():
    """Print a line under the tables."""
    return _remarks.append


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    if _rows:
        write("\n| work | tool | seconds | times the first | peak GB |\n|---|---|---|---|---|")
    for work, rows in _rows.items():
        for place, (tool, seconds, peak) in enumerate(rows):
            write(
                f"| {'' if place else work} | {tool} | {seconds:.2f} | {seconds / rows[0][1]:.1f} | {peak / 1e9:.2f} |"
            )
    if _kernel_rows:
        write("\n| kernel | ns per peptide-spectrum pair |\n|---|---|")
    for name, nanoseconds in _kernel_rows:
        write(f"| {name} | {nanoseconds:.1f} |")
    for line in _remarks:
        write(f"\n{line}")
