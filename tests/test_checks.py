"""What keeps `make quick`, `make lowest` and CI from passing with less than they promise."""

import os
import subprocess
import sys

import pytest
from floors import floors
from quick import SLOW, TESTS

AVX2 = "sse2 avx avx2 bmi1 bmi2 fma"
AVX512 = f"{AVX2} avx512f avx512bw avx512dq avx512vl"


def test_each_line_of_the_slow_list_names_something():
    def exists(line):
        path, _, test = line.partition("[")[0].partition("::")
        if not test or not (TESTS / path).exists():
            return (TESTS / path).exists()
        return f"def {test}(" in (TESTS / path).read_text(encoding="utf-8")

    assert [line for line in SLOW if not exists(line)] == []


def test_every_floor_is_pinned_or_refused():
    def project(*extra):
        return {"dependencies": ["a>=2.0"], "optional-dependencies": {"x": extra, "dev": ["c"]}}

    assert floors(project("b-b>=1.3.4,<2", "a>=2.0")) == ["a==2.0", "b-b==1.3.4"]
    with pytest.raises(ValueError, match="b must be written"):
        floors(project("b"))
    with pytest.raises(ValueError, match="a has two floors"):
        floors(project("a>=2.1"))


@pytest.mark.skipif(sys.platform != "linux", reason="CI runs on Linux")
@pytest.mark.parametrize(
    ("line", "paths"),
    [
        ("flags\t: sse2 avx", "portable"),
        ("flags\t: avx avx2 bmi1 bmi2 fma4", "portable"),
        (f"flags\t: {AVX2} avx512f avx512_vnni", "portable avx2"),
        (f"flags\t: {AVX512}", "portable avx2 avx512bw"),
        (f"flags\t: {AVX512} avx512_vnni", "portable avx2 avx512bw avx512"),
        ("Features\t: fp asimd", "portable neon"),
    ],
)
def test_the_required_paths_follow_the_processors_flags(tmp_path, line, paths):
    (tmp_path / "cpuinfo").write_text(f"processor\t: 0\n{line}\n")
    command = ["bash", TESTS.parent / ".ci" / "paths", tmp_path / "cpuinfo"]
    assert subprocess.check_output(command, text=True).split() == paths.split()


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("def test(): pytest.skip('needs Chromium')", 1),
        ("pytest.importorskip('a_missing_library')", 1),
        ("@pytest.mark.gpu\ndef test(): pytest.skip('no device')", 0),
    ],
)
def test_a_skip_fails_ci_unless_it_is_excused(tmp_path, text, status):
    (tmp_path / "test_skipped.py").write_text(f"import pytest\n{text}\n")
    (tmp_path / "test_passed.py").write_text("def test(): pass\n")
    settings = {"PYTHONPATH": str(TESTS), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "no_skips"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True)
    assert (done.returncode, b"must not be skipped" in done.stdout) == (status, bool(status))
