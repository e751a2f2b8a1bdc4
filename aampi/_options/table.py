"""Every option, with its default, limits, help and methods: the one table behind flags, TOML files and keywords."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from aampi._model.network import NAMED_NETWORKS, PAPERS_REACTION
from aampi._model.parameters import FIELD_METHODS
from aampi._options.kinds import (
    DURATION,
    FIXED_POINT,
    GRID,
    PATH,
    SWITCH,
    TIMES,
    Kind,
    choice,
    or_grid,
    or_word,
    real,
    whole,
)

PARTICLE_METHODS = ("exact", "uniform", "walkers")
METHODS = (*PARTICLE_METHODS, *FIELD_METHODS)
SCHEMES = ("strang", "adi", "explicit")
REACTIONS = tuple(NAMED_NETWORKS)
_CHARGED = tuple(name for name, network in NAMED_NETWORKS.items() if network.is_charged)
_NEUTRAL = tuple(name for name in REACTIONS if name not in _CHARGED)
PROFILES = ("density", "generation")  # each is a number or a grid
LARGEST_SIZE = 2**20


class Option(NamedTuple):
    kind: Kind
    metavar: str | None  # None for a switch
    help: str
    default: Any = None
    special: tuple[tuple[tuple[str, ...], Any], ...] = ()  # the first default whose words name part of the model
    rule: str = ""  # the default in words, where it is worked out
    methods: tuple[str, ...] = METHODS  # any other takes only its default
    reactions: tuple[str, ...] = REACTIONS  # likewise
    ignored_by: tuple[str, ...] = ()  # for these methods and reactions, a sweep drops the option and not the run
    grid_methods: tuple[str, ...] = ()  # these take a value for each site

    def default_for(self, *words: str) -> Any:
        return next((value for keys, value in self.special if set(keys) & set(words)), self.default)

    @property
    def default_text(self) -> str:
        def text(value: Any) -> str:
            return f"{value:g}" if isinstance(value, float) else str(value)

        usual = [text(self.default)] if self.default or self.default == 0 else []
        special = [f"{text(value)} for {' and '.join(keys)}" for keys, value in self.special]
        return "" if self.metavar is None else self.rule or "; ".join(usual + special)

    @property
    def full_help(self) -> str:
        return f"{self.help} (default: {self.default_text})" if self.default_text else self.help


def _switch(help: str) -> Option:
    return Option(SWITCH, None, help, False)


_POSITIVE = real(1e-100, 1e100)
_UNIT = real(1e-30, 1e30)
_PROFILE = or_grid(real(1e-100, 1e100, 0))
_EXACT, _HOPPING = ("exact",), ("exact", "walkers")

# These decide what is in a result. Their order is that in the names of a sweep's files.
MODEL_OPTIONS = {
    "method": Option(choice(*METHODS), "NAME", "exact, uniform, walkers, spde or mean-field", "exact"),
    "reaction": Option(
        choice(*REACTIONS),
        "NAME",
        "annihilation (A + A -> 0), coalescence (A + A -> A), two-species (A + B -> 0) or ionic",
        PAPERS_REACTION,
        methods=_EXACT,
        ignored_by=("walkers",),
    ),
    "coupling": Option(
        real(0, 1000),
        "J",
        "the strength of the Coulomb force, in kT",
        0.0,
        special=((_CHARGED, 2 * math.pi),),
        rule="2 pi for ionic",
        methods=_EXACT,
        reactions=_CHARGED,
        ignored_by=(*_NEUTRAL, "walkers"),
    ),
    "size": Option(whole(4, LARGEST_SIZE), "N", "sites along a side", 2048, special=((_CHARGED, 512),)),
    "landscape": Option(
        choice("log", "white", "traps"),
        "NAME",
        "the random potential: log (the paper's), white or traps",
        "log",
        methods=(*_HOPPING, *FIELD_METHODS),
    ),
    "disorder": Option(
        real(0, 200),
        "G",
        "the landscape's strength: beta^2 gamma, the variance of white, or the mean depth of traps",
        10.0,
        special=((FIELD_METHODS, 1.0), (("traps",), 2.0)),
    ),
    "hop": Option(
        choice("symmetric", "metropolis", "trap"),
        "NAME",
        "the hop rule: symmetric, metropolis or trap",
        "symmetric",
        methods=_HOPPING,
    ),
    "blocked": Option(real(0, 1), "P", "the chance that a site is blocked", 0.0, methods=_HOPPING),
    "rate": Option(
        or_word(real(1e-100, 1e100, 0, math.inf), FIXED_POINT),
        "K",
        "the reaction's rate constant: a number, inf or fixed-point",
        math.inf,
        special=((FIELD_METHODS, 1.0), (("walkers",), 0.0)),
        methods=("exact", *FIELD_METHODS),
        ignored_by=("walkers",),
    ),
    "density": Option(
        _PROFILE,
        "N0|FILE",
        "initial particles of each species per unit area: a number or a grid",
        1.0,
        special=((_CHARGED, 0.1),),
        grid_methods=_EXACT,
    ),
    "generation": Option(
        _PROFILE,
        "G|FILE",
        "new particles of each species per unit area and time: a number or a grid",
        0.0,
        methods=_EXACT,
        reactions=_NEUTRAL,
        grid_methods=_EXACT,
    ),
    "lifetime": Option(
        real(1e-100, 1e100, math.inf),
        "TAU",
        "the mean time in which a particle vanishes by itself",
        math.inf,
        methods=_EXACT,
        reactions=_NEUTRAL,
    ),
    "diffusivity": Option(_UNIT, "D", "of a particle with no potential", 1.0),
    "spacing": Option(_UNIT, "H", "of the lattice", 1.0),
    "t_end": Option(
        real(1e-100, 1e100, math.inf),
        "T",
        "the last time, or inf",
        rule="2^20 t0; 2^8 t0 for fields, at rate 0 and with a source",
    ),
    "min_particles": Option(
        whole(0, 2**62),
        "M",
        "stop at the first sample at which the particles have fallen to this many",
        0,
        methods=PARTICLE_METHODS,
        ignored_by=("walkers", *FIELD_METHODS),
    ),
    "samples_per_doubling": Option(whole(1, 1024), "S", "samples for each doubling of time", 1),
    "dt": Option(
        _POSITIVE,
        "DT",
        "the time step of field methods",
        rule="from the potential, for an error under 1%",
        methods=FIELD_METHODS,
        ignored_by=PARTICLE_METHODS,
    ),
    "scheme": Option(
        choice(*SCHEMES),
        "NAME",
        "strang, adi or explicit",
        special=((FIELD_METHODS, "strang"),),
        methods=FIELD_METHODS,
        ignored_by=PARTICLE_METHODS,
    ),
    "seed": Option(whole(0, 2**63 - 1), "S", "decides every random number", 0),
    "realizations": Option(whole(1, 10**6), "R", "independent potentials and histories", 1),
    "potential": Option(
        GRID,
        "FILE",
        "your own beta * v, with inf for a blocked site: a NumPy, HDF5, netCDF, MATLAB, text or CSV grid",
        grid_methods=METHODS,
    ),
    "save_potential": _switch("store each realization's potential"),
    "snapshots": Option(TIMES, "T", "store the particles or the field at these times", ()),
}

# These decide only how it is computed.
EXECUTION_OPTIONS = {
    "output": Option(PATH, "FILE.h5", "the result file", rule="the first free one of aampi.h5, aampi-2.h5, ..."),
    "overwrite": _switch("replace an existing result"),
    "groups": Option(whole(1, 2**31 - 1), "G", "groups of ranks that work side by side", rule="as many as help"),
    "checkpoint_every": Option(
        DURATION, "SECONDS", "the time between checkpoints", rule="a minute, or 20 times the time of a write"
    ),
    "max_wall": Option(DURATION, "TIME", "checkpoint and stop before this much time has passed"),
    "drop_state": _switch("leave out final states: a smaller file, but extending it starts over"),
    "quiet": _switch("print only warnings and errors"),
}

OPTIONS = MODEL_OPTIONS | EXECUTION_OPTIONS
GRID_OPTIONS = tuple(name for name, option in MODEL_OPTIONS.items() if option.grid_methods)
RESUME_OPTIONS = {
    "t_end": OPTIONS["t_end"]._replace(help="a later end, to extend the run", rule=""),
    **{name: option for name, option in EXECUTION_OPTIONS.items() if name not in ("output", "overwrite")},
}


def words_of(options: Mapping[str, Any]) -> tuple[str, ...]:
    """The method, the reaction and the landscape, on which defaults depend."""
    return tuple(options.get(name) or MODEL_OPTIONS[name].default for name in ("method", "reaction", "landscape"))
