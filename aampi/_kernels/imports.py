"""Which source files of the package a module can reach, found without running any of them."""

import functools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# A pattern, since parsing the files would slow every start. A false match only adds a file.
_IMPORT = re.compile(r"^[ \t]*(?:from +(\.*)([\w.]*) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def source_of(path: Path) -> str:
    """The text as it was first seen, which is what this process runs even if the file changes later."""
    return path.read_text(encoding="utf-8", errors="replace")


@functools.cache
def _file_of(module: Path) -> Path | None:
    files = module.with_name(f"{module.name}.py"), module / "__init__.py"
    return next((file for file in files if file.is_relative_to(PACKAGE) and file.is_file()), None)


def _imported_by(path: Path) -> Iterator[Path | None]:
    for dots, origin, names in _IMPORT.findall(re.sub(r"#.*|\\\n", "", source_of(path))):
        if dots or PACKAGE.name in (origin or names):
            module = (path.parents[len(dots) - 1] if dots else PACKAGE.parent).joinpath(*origin.split("."))
            if (file := _file_of(module)) and file.name != "__init__.py":  # so the names are not modules
                yield file
                continue
            for name in re.findall(r"(?:^|[(,])\s*([\w.*]+)", names):
                yield _file_of(module / name.replace(".", "/")) or _file_of(module)


@functools.cache
def _imports(path: Path) -> set[Path]:
    return set(filter(None, _imported_by(path)))


def reachable_from(paths: Iterable[Path]) -> list[Path]:
    """These files, and those of the package that they import, however indirectly."""
    found, newest = set(), set(paths)
    while newest:
        found |= newest
        newest = {file for path in newest for file in _imports(path)} - found
    return sorted(found)
