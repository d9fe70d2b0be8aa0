"""The wheel is complete, and works where it cannot write and the console knows only ASCII."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.support import CASES, EXAMPLES, ROOT
from tests.support.install import PLAIN, build_wheel, run_examples


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    with zipfile.ZipFile(build_wheel(folder)) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def files_in(folder):
    return {
        path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts
    }


def test_every_example_runs_from_the_wheel(site, tmp_path):
    assert files_in(site / "statecut") == files_in(ROOT / "src" / "statecut")
    # The flag makes it an error to open text in whatever encoding the system has.
    python = [sys.executable, "-X", "warn_default_encoding", "-W", "error::EncodingWarning:statecut"]
    names = run_examples([*python, "-m", "statecut"], tmp_path, PYTHONPATH=str(site))
    assert names == sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def test_kernels_compile_with_nowhere_to_cache_them(site, write):
    """A file in the place of each cache folder stops even the superuser."""
    blocked = write("", "blocked").resolve()
    for folder in {path.parent for path in site.rglob("*.py")}:
        for stale in folder.glob("__pycache__/*"):
            stale.unlink()
        if (folder / "__pycache__").is_dir():
            (folder / "__pycache__").rmdir()
        (folder / "__pycache__").touch()
    code = (
        "import statecut, statecut.kernels as k; k.Kernel.expect(1e99); assert 'site' in k.__file__;"
        f"print(statecut.analyze(statecut.load({str(CASES / 'stiff.yaml')!r})).states)"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert (
        subprocess.check_output([sys.executable, "-c", code], env={**os.environ, **homes, "PYTHONPATH": str(site)})
        == b"4\n"
    )


@pytest.mark.parametrize("encoding", ["ascii", "cp1251", "cp437"])
def test_any_console_shows_any_name(write, encoding):
    write("name: Насос λ\ncomponents: {насос: {rate: 1}}\nhazards: {відмова: насос}")
    environment = {**os.environ, **PLAIN, "PYTHONIOENCODING": encoding}
    shown = subprocess.check_output(
        [sys.executable, "-m", "statecut", "analyze", "model.yaml", "--time=1"], env=environment
    )
    assert "відмова".encode(encoding, "backslashreplace") in shown and b"0.632" in shown
