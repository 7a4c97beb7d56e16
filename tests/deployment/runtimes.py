"""Two ways to run a pod's container: as a plain process, and in its image."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
Call = tuple[list[str], dict]  # a command, and the options for `subprocess`

_MOVE_THE_MOUNT = """
from kfp.dsl.types import artifact_types
artifact_types._S3_LOCAL_MOUNT_PREFIX = "{disk}/s3/"
"""


class Processes:
    """This environment's Python, given no variables but the pod's, and a folder of its own for a disk."""

    def inside(self, disk: Path) -> Path:
        return disk

    @contextmanager
    def container(self, image: str, command: list[str], env: dict[str, str], disk: Path) -> Iterator[Call]:
        disk.mkdir(parents=True, exist_ok=True)
        own = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}", "POLYRHYTHM_IMAGE": image}
        own |= {"HOME": str(disk), "TMPDIR": str(disk)}
        if (disk / "s3").exists():
            (disk / "sitecustomize.py").write_text(_MOVE_THE_MOUNT.format(disk=disk))
            own |= {"PYTHONPATH": str(disk), "_KFP_RUNTIME": "true"}
        folder = REPOSITORY / "images" / "mlflow" if image.startswith("polyrhythm-mlflow:") else disk
        yield command, {"env": own | env, "cwd": folder}


class Containers:
    """A fresh container each time, under the image's own user. Like Kubeflow, it mounts a scratch /s3."""

    def __init__(self, registry: str) -> None:
        self.registry = registry

    def inside(self, disk: Path) -> Path:
        return Path("/")

    @contextmanager
    def container(self, image: str, command: list[str], env: dict[str, str], disk: Path) -> Iterator[Call]:
        options = [f"--env={name}={value}" for name, value in env.items()]
        if (scratch := disk / "s3").exists():
            for folder in (scratch, *filter(Path.is_dir, scratch.rglob("*"))):
                folder.chmod(0o777)  # the real launcher runs as the container's user
            options.append(f"--volume={scratch}:/s3")
        create = ["buildah", "from", "--pull-never", f"{self.registry}/{image}"]
        name = subprocess.check_output(create, text=True).strip()
        try:
            yield (
                ["buildah", "run", "--isolation=chroot", *options, name, "--", *command],
                {},
            )
        finally:
            subprocess.run(["buildah", "rm", name], check=True, stdout=subprocess.DEVNULL)


Runtime = Processes | Containers
