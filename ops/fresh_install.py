"""Install curvestream as a user would: in a new environment, with no constraints.

    python3 -m ops.fresh_install FOLDER [wheel|git]

It prints the path of the `curvestream` command. `git` installs this checkout's last commit.
"""

import os
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
SOURCES = "wheel", "git"


def users_environment() -> dict[str, str]:
    """Our own, less whatever would bring in the checkout's code, versions or settings."""
    ours = "PYTHON", "NUMBA_", "CURVESTREAM_", "PIP_CONSTRAINT"
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)}


def install(folder: Path, source: str = "wheel") -> Path:
    def run(*command: object) -> None:
        words = [str(word) for word in command]
        subprocess.run(words, cwd=folder, env=users_environment(), stdout=2, check=True)

    folder.mkdir(parents=True, exist_ok=True)
    run(sys.executable, "-m", "venv", "venv")
    pip = folder / "venv/bin/pip", "--quiet", "--disable-pip-version-check"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir=dist", CHECKOUT)
        (requirement,) = map(str, folder.glob("dist/*.whl"))
    else:
        requirement = f"git+{CHECKOUT.as_uri()}"
    run(*pip, "install", "--no-compile", requirement)  # most modules are never imported
    run(*pip, "check")
    return folder / "venv/bin/curvestream"


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or not set(sys.argv[2:]) <= set(SOURCES):
        sys.exit(__doc__)
    print(install(Path(sys.argv[1]).resolve(), *sys.argv[2:]))
