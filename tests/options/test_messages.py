"""What is said of a wrong name or a bad TOML file."""

import re
from pathlib import Path

import pytest

import aampi
from aampi._cli.parser import parse
from aampi._options.config import read_options, read_toml
from aampi._options.parsing import parse_options
from aampi._options.sweep import read_sweep
from tests.commands import ROOT


def message_of(function, *arguments, **options):
    with pytest.raises(aampi.InputError) as caught:
        function(*arguments, **options)
    assert len(str(caught.value)) < 500
    return str(caught.value)


def toml(text):
    Path("a.toml").write_text(text, encoding="utf-8")
    return Path("a.toml")


def by_every_door(name):
    return [
        message_of(parse, [f"--{name}", "1"]),
        message_of(parse, [f"--{name}=1"]),
        message_of(parse, [f"{name}=1"]),
        message_of(read_options, toml(f"{name} = 1")),
        message_of(read_sweep, toml(f"{name} = [1, 2]")),
        message_of(aampi.run, **{name: 1}),
    ]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        *{"k": "rate", "g": "disorder", "gamma": "disorder", "β²γ": "disorder", "N": "size", "L": "size"}.items(),
        *{"n0": "density", "n_0": "density", "D": "diffusivity", "h": "spacing", "Δr": "spacing"}.items(),
        *{"t": "t-end", "tmax": "t-end", "sise": "size", "disordr": "disorder", "realisations": "realizations"}.items(),
        *{"out": "output", "checkpoint": "checkpoint-every", "snapshot": "snapshots"}.items(),
    ],
)
def test_symbols_and_near_misses(here, name, meant):
    for message in by_every_door(name):
        assert re.search(rf"did you mean\W+{meant}\W*\?", message.replace("_", "-")), message


@pytest.mark.parametrize("name", ["xyz", "foo", "colour", "verbose", "steps", "date", "beta", "delta", "t0"])
def test_no_wild_guess(here, name):
    for message in by_every_door(name):
        assert "did you mean" not in message


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("-k 1", "did you mean --rate?"),
        ("-N64", "did you mean --size?"),
        ("--t_end 4", "did you mean --t-end?"),
        ("-n 4", "mpirun -n 4"),
        ("--beta 2", "beta^2 gamma"),
        ("resume a.h5 --k 1", "rate cannot be set here"),
        ("fit a.h5 --t-from 4", "did you mean --from?"),
        ("swep a.toml", "did you mean 'sweep'?"),
        ("size 8", "did you mean --size?"),
        ("start", "the commands are run, resume"),
    ],
)
def test_flags_and_commands(here, arguments, expected):
    assert expected in message_of(parse, arguments.split())


def test_a_file_is_never_taken_for_a_slip(here):
    for name in ("runs", "k=1"):
        Path(name).touch()
        assert parse([name]).config == name


def test_an_option_of_another_place():
    assert "size cannot be set here" in message_of(aampi.resume, "a.h5", size=8)
    assert "only a flag" in message_of(aampi.run, dry_run=True)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        *(
            (line, "Words need quotes")
            for line in ("method = exact", "methods = [spde, exact]", "potential = ../u.npy")
        ),
        ('methods = [\n"spde",\nexact,\n]', "Words need quotes"),
        *((f"rate = {value}", "digit on each side") for value in (".5", "5.", "-.5", "1.e3", "[1, .5]", "[\n.5,\n]")),
        *((f"potential = {path}", "single quotes") for path in (r'"C:\Users\u.npy"', r'"C:\new\t.csv"', r"C:\u.npy")),
        ('output = "runs\\"', "single quotes"),
        ("rate = 0,5", "no comma"),
        ("rate = Inf", "written inf"),
        ("rate = 1d3", "written with e"),
        ("rate =", "value is missing"),
        ("quiet = True", "lower case"),
        ("seed = 007", "start with a zero"),
        *((f"t_end = {value}", "no arithmetic") for value in ("2^20", "2**20", "1/2")),
        *((f"snapshots = {value}", r"written \[1, 2") for value in ("1, 2", "(1, 2)", "[1 2]", "1 2")),
        ("snapshots = [1, 2", "closing ] is missing"),
        ('method = "exact', "closing quote"),
        ("method = “exact”", "straight quotes"),
        ("max_wall = 12h", "duration needs quotes"),
        ("size =\xa064", "no-break"),
        ("size: 64", "name, = and a value"),
        ("size = 64;", "Nothing may follow"),
        ("size = 64 // sites", "starts with #"),
        ("density = 2", "density is given twice"),
        ("t end = 2", "did you mean 't_end'"),
        ("[run]\nsize = 64", "under no heading"),
    ],
)
def test_advice_fits_the_toml_error(here, line, advice):
    message = message_of(read_toml, toml(f"density = 1  # it's [a comment\n{line}\nspacing = 1\n"))
    assert re.search(advice, message), message
    assert ("Words need quotes" in message) == (advice == "Words need quotes")


def test_a_sweep_file_points_to_sweep(here):
    for path in (ROOT / "examples" / "sweep.toml", toml("seed = 1\ndisorder = [1, 2]")):
        assert f"`aampi.sweep('{path}')`" in message_of(aampi.run, path)
    assert read_options(toml("snapshots = [1, 2]")) == {"snapshots": (1, 2)}


@pytest.mark.parametrize("read", [read_options, read_sweep])
@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("# comment\n" * 200_000, "1 MiB"),
        ("size = " + "[" * 5000 + "]" * 5000, "8 levels"),
        ("size = " + "{a = " * 5000, "8 levels"),
        ("a." * 100_000 + "a = 1", "8 levels"),
        ("[" + '"a" . ' * 5000 + "a]", "8 levels"),
        ("seed = " + "9" * 5000, "1000 digits"),
        ("seed = 0x" + "f" * 5000, "1000 digits"),
        ("rate = 1." + "1" * 5000, "1000 digits"),
        ("rate = '" + "9" * 5000 + "'", "1000 digits"),
        ("snapshots = [" + "1," * 100_001 + "]", "100000 values"),
    ],
    ids=range(10),
)
def test_toml_limits_are_stated(here, read, text, limit):
    assert f"the limit is {limit}" in message_of(read, toml(text))


def test_an_endless_file_is_refused():
    assert "1 MiB" in message_of(read_toml, Path("/dev/zero"))


def test_comments_and_strings_do_not_count_against_the_limits(here):
    name = "[" * 20 + ".a" * 20
    assert read_options(toml(f"# {name} {'1' * 5000}\noutput = '{name}'")) == {"output": name}


@pytest.mark.parametrize("name", ["seed", "rate", "method", "max_wall", "snapshots"])
def test_a_huge_number_as_a_flag_or_keyword(name):
    for value in ("9" * 5000, 10**5000, [10**5000]):
        assert "the limit is 1000 digits" in message_of(parse_options, {name: value})
