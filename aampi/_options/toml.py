"""Parsing TOML within limits, and saying how to mend a line that is not valid."""

import re
import tomllib
from typing import Any

from aampi._errors import InputError
from aampi._options.parsing import MOST_DIGITS, unknown_option
from aampi._options.table import OPTIONS
from aampi._options.text import shortened

LARGEST_FILE = 2**20  # bytes
_DEEPEST, _LONGEST_LIST = 8, 100_000
BACKSLASHES = "Between double quotes a backslash is an escape; put a path in single quotes, or use forward slashes"

# Closing quotes are optional, so that the search stays linear in a file that lacks them.
_STRING_OR_COMMENT = re.compile(
    r'"""[\s\S]*?(?:"""|\Z)|\'\'\'[\s\S]*?(?:\'\'\'|\Z)|"(?:\\.|[^"\n])*+"?|\'[^\'\n]*+\'?|#.*'
)
_ITEM = r"(?:^|[\[,])\s*"

# The first pattern that is found in a value, with each string made into "", names its fault.
_VALUE_FAULTS = (
    (r"^$", "The value is missing; give one, or remove the line"),
    (r"[\u201c\u201d\u201e\u2018\u2019]", "Use straight quotes, not curly ones"),
    (r"[\u2212\u2013]", "Use a plain hyphen for a minus sign"),
    (r"[;,]$", "Nothing may follow the value but a # comment"),
    (r"\s(//|[;%!])", "A comment starts with #"),
    (r"^[A-Za-z]:|\\", "A path needs single quotes, as in potential = 'C:\\data\\u.npy'"),
    (r"^(?i:true|false|yes|no|on|off)$", "A switch is true or false, in lower case"),
    (_ITEM + r"\+?((?!inf\b)(?i:inf|infinity)\b|∞)", "Infinity is written inf"),
    (r"^[-+]?\d+(,\d+)+([eE][-+]?\d+)?$", "Write a number as 0.5 or 1000, with no comma, and a list as [1, 2]"),
    (_ITEM + r"[-+]?(\.\d|\d+\.(?:[eE]|\s*(?:$|[,\]])))", "A decimal point needs a digit on each side, as in 0.5"),
    (_ITEM + r"[-+]?0\d+\s*($|[,\].])", "A number may not start with a zero"),
    (r"\d[dD][-+]?\d+\s*($|[,\]])", "An exponent is written with e, as in 1e6"),
    (r"^[\d\s.e\[\],]*\d\s*[*^/×]", "TOML does no arithmetic; write the number out, as in 1e6"),
    (r"^[({]|^[^\[]*,|^[\d.]+\s+[\d.]|^\[[^,]*[\d\"]\s+[\d\"]", "A list is written [1, 2, 3]"),
    (r"^\d+-\d+:|^\d+:\d|^[\d.]+\s*[smhd]$", 'A duration needs quotes, as in max-wall = "12h"'),
    (_ITEM + r"(?!(inf|nan|true|false)\s*($|[,\]]))([^\W\d]|[~/]|\.\.?/)", 'Words need quotes, as in method = "exact"'),
)


def _skeleton(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: "" if match[0][0] == "#" else '""', text)


def _check_limits(text: str) -> None:
    """Refuse text on which the parser would be slow, or would overflow its stack."""
    skeleton, depth = _skeleton(text), 0
    if re.search(rf"(?<![\da-fA-F_])[\da-fA-F_]{{{MOST_DIGITS + 1}}}", skeleton):
        raise InputError(f"has too long a number; the limit is {MOST_DIGITS} digits")
    for bracket in re.findall(r"[][{}]", skeleton):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        if depth > _DEEPEST:
            break
    if depth > _DEEPEST or re.search(rf'(?:\.[ \t]*+[\w"-]++[ \t]*+){{{_DEEPEST}}}', skeleton):
        raise InputError(f"is nested too deeply; the limit is {_DEEPEST} levels")
    if any(items.rstrip().rstrip(",").count(",") >= _LONGEST_LIST for items in re.split(r"[]=]", skeleton)):
        raise InputError(f"has too long a list; the limit is {_LONGEST_LIST} values")


def _advice(line: str, complaint: str) -> str | None:
    key, equals, value = (part.strip() for part in _skeleton(line).partition("="))
    if complaint.startswith(("Cannot overwrite", "Cannot declare")):
        return f"{shortened(key)} is given twice"
    if re.search(r"[\xa0\u2000-\u200f\u202f\ufeff]", _skeleton(line)):
        return "It holds a no-break or invisible space; type the line afresh"
    if re.search(r'"[^"]*\\', line):
        return BACKSLASHES
    if key.startswith(("//", ";", "%", "!")):
        return "A comment starts with #"
    if not equals:
        return "Each line is a name, = and a value, as in size = 256" if re.match(r"-*[^\W\d]\S*[:\s]", key) else None
    if not re.fullmatch(r'[A-Za-z0-9_."-]+', key):
        return f"It has an {unknown_option(key, OPTIONS)}"
    if any(match[0][0] != "#" and match[0][0] not in match[0][1:] for match in _STRING_OR_COMMENT.finditer(line)):
        return "A closing quote is missing"
    return next((advice for pattern, advice in _VALUE_FAULTS if re.search(pattern, value)), None)


def _has_open_list(text: str) -> bool:
    skeleton = _skeleton(text)
    return skeleton.count("[") > skeleton.count("]")


def _explain(text: str, error: tomllib.TOMLDecodeError) -> str:
    lines, place = text.rstrip().split("\n"), re.search(r"at line (\d+)", str(error))
    *before, line = lines[: int(place[1])] if place else lines
    line = line.strip()[:1000]
    if _has_open_list(text):
        advice: str | None = "A closing ] is missing"
    elif _has_open_list("\n".join(before)):
        advice = _advice(f"list = [{line}]", str(error))  # an item of a list that runs over several lines
    else:
        advice = _advice(line, str(error))
    ending = f" {advice}{'' if advice.endswith('?') else '.'}" if advice else ""
    return f"is not valid TOML: {shortened(str(error), 120)}, in `{shortened(line)}`.{ending}"


def parse_toml(text: str) -> dict[str, Any]:
    """The message of an error is to follow the file's name."""
    _check_limits(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(text, error)) from None
