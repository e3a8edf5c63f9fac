"""Test the oldest or the newest libraries that pyproject.toml admits.

python scripts/try_versions.py oldest|newest FOLDER [arguments for pytest...]

It makes an environment in FOLDER, and runs the system trial and then the tests there. It needs uv
(`pip install uv`), which can resolve to the floors. The oldest Numba needs Python 3.13 or earlier.
"""

import argparse
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
RESOLUTIONS = {"oldest": "lowest-direct", "newest": "highest"}


def run(*command: str | Path) -> None:
    if status := subprocess.run(command, cwd=CHECKOUT).returncode:
        raise SystemExit(f"exit code {status} from: {' '.join(map(str, command))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("versions", choices=RESOLUTIONS)
    parser.add_argument("folder", type=Path, help="of the environment, which is made or updated")
    parser.add_argument("pytest", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    folder, uv = options.folder.resolve(), (sys.executable, "-m", "uv")
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]

    run(*uv, "venv", "--allow-existing", "--python", sys.executable, folder)
    install = *uv, "pip", "install", "--compile-bytecode", "--python", python
    run(*install, *project["optional-dependencies"]["dev"])  # The tools have no floors to test.
    resolution = "--upgrade", "--resolution", RESOLUTIONS[options.versions]
    run(*install, *resolution, "--requirements", "pyproject.toml")
    run(*install, "--no-deps", "--editable", ".")
    with tempfile.TemporaryDirectory() as scratch:
        run(python, "scripts/system_trial.py", Path(scratch, "trial"))
    run(python, "-m", "pytest", *options.pytest)


if __name__ == "__main__":
    main()
