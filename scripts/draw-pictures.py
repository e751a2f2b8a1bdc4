"""Redraws the pictures of the guide and the examples, by running their code: python scripts/draw-pictures.py"""

import contextlib
import re
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
WIDEST, HIGHEST, COLOURS = 1100, 480, 96


def draw(code: str, folder: str) -> None:
    target = ROOT / "docs" / "figures" / folder
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        exec(code, {})
        for path in Path().glob("*.png"):
            picture = Image.open(path).convert("RGB")
            picture.thumbnail((WIDEST, HIGHEST), Image.Resampling.LANCZOS)
            picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(target / path.name, optimize=True)


for page in (ROOT / "docs" / "guide").glob("*.md"):
    draw("".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), "guide")
for example in (ROOT / "examples").glob("*.py"):
    draw(example.read_text(), "examples")
