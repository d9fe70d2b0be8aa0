"""Installs Statecut into clean environments, from a wheel and from a git URL, and runs the examples and tutorial there.

Usage: python -m tests.support.install [PYTHON]...    The git URL gives what is committed.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.browser import User, chromium, draw_the_tree_of_the_tutorial, serving

ROOT = Path(__file__).resolve().parents[2]
# A console and a file system encoding that know only ASCII.
PLAIN = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}


def build_wheel(folder):
    """From a copy, so that nothing stale from an earlier build gets in."""
    source = folder / "source"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, source]
    subprocess.run(command, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def run_examples(command, folder, **variables):
    """Returns the names of the examples."""

    def run(*arguments):
        environment = {**os.environ, **PLAIN, **variables}
        done = subprocess.run([*command, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode in (0, 1) and "Traceback" not in done.stderr, done.stderr
        return done.stdout

    names = [line.split()[0] for line in run("example").partition("\n\n")[0].splitlines()]
    for name in names:
        run("example", name)
        assert run("analyze", f"{name}.yaml", "--report", f"{name}.html", "--report", f"{name}.xlsx")
        assert "Provenance" in (folder / f"{name}.html").read_text(encoding="utf-8")
    return names


def run_tutorial(tools, folder):
    folder.mkdir()
    with serving(folder, "--no-browser", python=tools / "python") as (_, address), chromium() as browser:
        user = User(browser, address)
        draw_the_tree_of_the_tutorial(user)
        assert "Every limit is met" in user.field("Verdict").inner_text()
        user.download("Download PDF", folder / "tree.pdf")
        user.click("Tables", "Text", "Save")
        assert (folder / "tree.pdf").read_bytes().startswith(b"%PDF") and not user.troubles
    tutorial = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"^```yaml (\S+)\n(.*?)^```", tutorial, re.DOTALL | re.MULTILINE):
        (folder / name).write_text(text, encoding="utf-8")
    for command, expected in re.findall(r"^\$ statecut (.*)\n((?:[^$`].*\n)*)", tutorial, re.MULTILINE):
        done = subprocess.run([tools / "statecut", *shlex.split(command)], cwd=folder, capture_output=True, text=True)
        shown = " ".join((done.stdout + done.stderr).split())
        assert done.returncode in (0, 1), shown
        assert all(" ".join(line.split()) in shown for line in expected.splitlines() if line != "..."), shown


def main():
    for python in sys.argv[1:] or [sys.executable]:
        for kind in ("wheel", "git"):
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                tools = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
                subprocess.run([python, "-m", "venv", tools.parent], check=True)
                source = build_wheel(folder) if kind == "wheel" else f"git+{ROOT.as_uri()}"
                subprocess.run([tools / "python", "-m", "pip", "install", "--quiet", source], check=True)
                names = run_examples([tools / "statecut"], folder)
                refusal = subprocess.run([tools / "statecut", "serve"], capture_output=True, text=True, timeout=60)
                assert "statecut[workbench]" in refusal.stderr
                with_extras = "statecut[workbench,documents]"  # of the one that is installed
                subprocess.run([tools / "python", "-m", "pip", "install", "--quiet", with_extras], check=True)
                run_tutorial(tools, folder / "tutorial")
                print(f"{python}, {kind}: {len(names)} examples and the tutorial ran", flush=True)


if __name__ == "__main__":
    main()
