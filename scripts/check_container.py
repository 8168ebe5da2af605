"""Build the image with buildah, run its default command, and compare the results with the host's.

Settings that depend on the machine come from the environment: docs/development/container.md.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
IMAGE = "localhost/eeb-learn"

# Both runs use the same wheels, seeds and processor, so only rounding may differ.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-12


def run(*command: str | Path, capture: bool = False) -> str:
    print("$", shlex.join(map(str, command)), flush=True)
    stdout = subprocess.PIPE if capture else None
    finished = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=stdout, text=True)
    if finished.returncode:
        sys.exit(f"{command[0]} exited with status {finished.returncode}")
    return finished.stdout.strip() if capture else ""


def build() -> None:
    options = shlex.split(os.environ.get("EEB_BUILD_OPTIONS", ""))
    if base := os.environ.get("EEB_BASE_IMAGE"):
        options += ["--pull-never", f"--build-arg=BASE={base}"]
    if bundle := os.environ.get("EEB_CA_BUNDLE"):
        options += [f"--volume={bundle}:{bundle}:ro"]
        options += [f"--build-arg={name}={bundle}" for name in ("SSL_CERT_FILE", "PIP_CERT")]
    run("buildah", "build", *options, "--tag", IMAGE, ROOT)


def run_default_command(copy_to: Path) -> None:
    """Run the image on a mounted folder, and copy what it leaves there."""
    image = json.loads(run("buildah", "inspect", "--type=image", IMAGE, capture=True))
    container = run("buildah", "from", "--pull-never", IMAGE, capture=True)
    with tempfile.TemporaryDirectory() as mounted:
        Path(mounted).chmod(0o777)
        inside = ("buildah", "run", f"--volume={mounted}:/out:z", container, "--")
        try:
            if run(*inside, "id", "-u", capture=True) == "0":
                sys.exit("the container runs as root")
            run(*inside, *image["OCIv1"]["config"]["Cmd"])
            shutil.copytree(Path(mounted, "smoke"), copy_to)
        finally:
            # The files belong to the container's user, and the host's may not delete them.
            subprocess.call([*inside, "rm", "-rf", "/out/smoke"], stdin=subprocess.DEVNULL)
            run("buildah", "rm", container)


def read_results(folder: Path) -> pd.DataFrame:
    table = pd.read_csv(folder / "results.csv", dtype={"task": str}, float_precision="round_trip")
    return table.drop(columns="seconds").sort_values("task", ignore_index=True)


def main() -> None:
    if not shutil.which("buildah"):
        sys.exit("buildah is not installed; see docs/development/container.md")
    build()
    with tempfile.TemporaryDirectory() as directory:
        container, host = Path(directory, "container"), Path(directory, "host")
        run_default_command(copy_to=container)
        if not any(container.glob("*.png")):
            sys.exit("the container drew no figure")
        run("eeb-experiments", "sweep", "smoke", "--out", host)
        inside, outside = read_results(container), read_results(host)
    # Two sweeps whose tasks all fail would agree too.
    if inside.empty or (inside["status"] != "ok").any():
        sys.exit(f"tasks failed in the container: {set(inside['reason'].dropna())}")
    pd.testing.assert_frame_equal(inside, outside, rtol=RELATIVE_TOLERANCE, atol=ABSOLUTE_TOLERANCE)
    agreement = "identical to" if inside.equals(outside) else "within rounding of"
    print(f"The container's {len(inside)} rows are {agreement} the host's.")


if __name__ == "__main__":
    main()
