"""Run a command in the project's own environment, which is made when it is first needed.

python3 dev.py springline sweep prestwood
python3 dev.py pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if not (3, 11) <= sys.version_info < (3, 14):
        sys.exit("springline needs Python 3.11, 3.12 or 3.13.")
    home = Path(os.environ.get("SPRINGLINE_VENV", ROOT / ".venv"))
    scripts, stamp = home / ("Scripts" if os.name == "nt" else "bin"), home / "installed.txt"
    extras = "" if sys.argv[1] == "springline" else "[test,lint]"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest() + extras
    if not (stamp.exists() and stamp.read_text().startswith(wanted)):
        print(f"Setting up {home} ...", file=sys.stderr)
        if not scripts.exists():
            venv.create(home, with_pip=True)
        install = [scripts / "python", "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", f".{extras}"]
        if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
            sys.exit("The installation failed: see above.")
        stamp.write_text(wanted)
    os.environ["PATH"] = f"{scripts}{os.pathsep}{os.environ['PATH']}"
    if os.name == "nt":
        sys.exit(subprocess.call([scripts / sys.argv[1], *sys.argv[2:]]))
    try:
        os.execvp(sys.argv[1], sys.argv[1:])
    except OSError as error:
        sys.exit(f"cannot run {sys.argv[1]}: {error.strerror}")


if __name__ == "__main__":
    main()
