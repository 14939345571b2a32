"""Builds the binary into the wheel, for the platform that GOOS and GOARCH name and the version in IQCMPC_VERSION."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.version import InvalidVersion, Version

CHECKOUT = Path(__file__).resolve().parent.parent.parent
VERSION = os.environ.get("IQCMPC_VERSION", "v0.0.0-source")

# On Linux the binary opens solvers' libraries through glibc's loader, so it is not for musl. Go needs macOS 12.
PLATFORMS = {
    "linux_amd64": "manylinux_2_17_x86_64",
    "linux_arm64": "manylinux_2_17_aarch64",
    "darwin_amd64": "macosx_12_0_x86_64",
    "darwin_arm64": "macosx_12_0_arm64",
    "windows_amd64": "win_amd64",
    "windows_arm64": "win_arm64",
}


class VersionHook(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        """Sets the version. A suffix that Python has no meaning for becomes a local one: v1.2.3-ci is 1.2.3+ci."""
        try:
            version = Version(VERSION)
        except InvalidVersion:
            version = Version(re.sub("[-+]", "+", VERSION.replace("+", "-"), count=1))
        metadata["version"] = str(version)


class BinaryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not shutil.which("go") or not (CHECKOUT / "cli/iqcmpc").is_dir():
            raise RuntimeError("building iqcmpc needs Go and a whole checkout; without them, install a released wheel")
        system, machine = subprocess.check_output(["go", "env", "GOOS", "GOARCH"], cwd=CHECKOUT, text=True).split()
        name = "iqcmpc.exe" if system == "windows" else "iqcmpc"
        self.stage = tempfile.TemporaryDirectory()
        notices = Path(self.stage.name, "THIRD-PARTY-NOTICES")
        if version == "editable":
            binary = Path(self.root, "src/iqcmpc/bin", name)
        else:
            binary = Path(self.stage.name, name)
            build_data["force_include"][str(binary)] = f"iqcmpc/bin/{name}"

        build = ["go", "build", "-ldflags", f"-s -w -X main.version={VERSION}", "-o", str(binary), "./cli/iqcmpc"]
        subprocess.run(build, cwd=CHECKOUT, env=os.environ | {"CGO_ENABLED": "0"}, check=True)
        subprocess.run([sys.executable, CHECKOUT / ".ci/notices.py", binary, notices], check=True)

        for file in (CHECKOUT / "LICENSE", notices):
            build_data["force_include"][str(file)] = f"iqcmpc-{self.metadata.version}.dist-info/licenses/{file.name}"
        target = f"{system}_{machine}"
        build_data["tag"] = f"py3-none-{PLATFORMS.get(target, target)}"
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.stage.cleanup()
