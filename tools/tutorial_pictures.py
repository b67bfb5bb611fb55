"""Remakes the tutorial's pictures from its own commands, and prints their output. It needs Chromium on the PATH."""

import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops

from fastcal_ros.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "test"))

# What to hide of the report, for each picture.
_HIDDEN = {
    "verdict": "section",
    "walls": "header, section:not(#sensor-1), #sensor-1 > :not(.figures), figure:not(:first-of-type)",
}


def make_pictures() -> None:
    from browser import CHROMIUM, open_page

    if CHROMIUM is None:
        sys.exit("there is no Chromium on the PATH: install it")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("docs").symlink_to(ROOT / "docs")
        for command in re.findall(r"^\$ fastcal (.*)", Path("docs/tutorial.md").read_text(), re.MULTILINE):
            main(shlex.split(command))
        for name, hidden in _HIDDEN.items():
            style = f"{hidden}, footer {{display: none}}</style>"
            Path("part.html").write_text(Path("report.html").read_text().replace("</style>", style, 1))
            open_page(Path("part.html").resolve(), f"--screenshot={scratch}/part.png", "--window-size=1080,1200")
            picture = Image.open("part.png").convert("RGB")
            box = ImageChops.difference(picture, Image.new("RGB", picture.size, picture.getpixel((0, 0)))).getbbox()
            picture.crop(box).quantize(256).save(f"docs/images/tutorial_{name}.png", optimize=True)


if __name__ == "__main__":
    make_pictures()
