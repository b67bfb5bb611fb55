"""How to install a package that rosdep does not have."""

import shlex
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path


def pip_command(requirement: str) -> str:
    """A command that installs it for this very Python."""
    command = [sys.executable, "-m", "pip", "install"]
    if sys.prefix == sys.base_prefix:
        command.append("--user")
        # Ubuntu 24.04 refuses even --user without this option, which 22.04's pip does not know.
        if Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").is_file():
            command.append("--break-system-packages")
        if find_spec("pip") is None:
            return f"sudo apt install python3-pip && {shlex.join([*command, requirement])}"
    return shlex.join([*command, requirement])
