"""What a user may have meant by a name that is not known."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from aampi._model.spelling import named

# The paper's symbols, and the usual words for them.
_OTHER_NAMES = {
    "rate": "k k* kstar k0 reactionrate rateconstant",
    "disorder": "g gamma γ beta2gamma betagamma β2γ βγ disorderstrength",
    "size": "n l sites latticesize gridsize",
    "shape": "nx ny nz dim dims dimension dimensions",
    "boundary": "bc edges ends boundaries",
    "density": "n0 c0 c rho \N{GREEK SMALL LETTER RHO} concentration initialdensity initialconcentration",
    "diffusivity": "d d0 diffusion diffusioncoefficient diffusionconstant",
    "spacing": "h dx dy dr δr δx deltar deltax latticespacing",
    "t_end": "t tf tmax tfinal time maxtime endtime",
    "times": "tspan teval saveat sampletimes",
    "charge": "q burgers burgersvector",
    "dt": "δt deltat timestep",
    "lifetime": "tau τ decaytime",
    "generation": "source flux pump generationrate",
    "coupling": "j coulomb",
    "blocked": "p obstacles",
    "potential": "u v betav βv",
    "realizations": "r runs replicas repeats",
    "output": "o outfile",
    "max_wall": "walltime timelimit",
}
_MEANINGS = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
_NO_OPTION = {
    "beta β kt": "a drawn potential has only disorder, which is beta^2 gamma; your own can have a temperature",
    "delta δ": "the exponent delta is a result, which disorder decides",
    "t0": "t0 is spacing^2 / (2 diffusivity), and the last time is {t_end}",
    "np ranks cores threads": "the launcher sets the number of ranks, as in `mpirun -n 4 aampi`",
    "plot noplot dryrun": "it is only a flag of `aampi run`",
}


def bare(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _symbol(word: str) -> str:
    return re.sub(r"[\\^{}$]|(?<=.)\*+(?=.)", "", bare(unicodedata.normalize("NFKC", word[:100])))


def nearest(word: str, names: Iterable[str]) -> str | None:
    """The name that a symbol stands for, or one that is close in spelling. A poor guess is worse than none."""
    word, known = _symbol(word), {bare(name): name for name in names}
    if word in known:
        return known[word]
    if meaning := _MEANINGS.get(word) or _MEANINGS.get(re.sub(r"(s|values|list)$", "", word)):
        return known.get(bare(meaning))
    if len(word) < 3 or no_such_option(word):
        return None
    begun = sorted((name for name in known if name.startswith(word)), key=len)
    if begun and all(name.startswith(begun[0]) for name in begun):
        return known[begun[0]]
    close = difflib.get_close_matches(word, [name for name in known if name[0] == word[0]], n=1, cutoff=0.75)
    close = close or difflib.get_close_matches(word, known, n=1, cutoff=0.85)
    return known[close[0]] if close else None


def no_such_option(word: str) -> str | None:
    """Why there is no option of this name, for those that people look for."""
    return next(
        (reason.format(t_end=named("t_end")) for words, reason in _NO_OPTION.items() if _symbol(word) in words.split()),
        None,
    )
