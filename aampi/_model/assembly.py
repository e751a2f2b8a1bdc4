"""Putting a network together from its reactions and from the options that describe its species."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from aampi._model.by_species import BySpecies, GivenGrid, grid_key
from aampi._model.network import NAMED_NETWORKS, Amount, Network, Reaction, Species
from aampi._model.notation import equation, names_in, parse_reactions

# These are the options that may differ by species, each with its value for a species that a mapping leaves out.
LEFT_OUT = {"density": 0.0, "particles": 0, "generation": 0.0, "lifetime": math.inf, "diffusivity": 1.0, "feels": 1.0}
BY_SPECIES = *LEFT_OUT, "charge"


def bare_network(reaction: str, rate: float) -> Network:
    """The species and reactions of a name or a text. Those that have no rate of their own get this one."""
    if named := NAMED_NETWORKS.get(reaction):
        return named._replace(reactions=tuple(each._replace(rate=rate) for each in named.reactions))
    steps = parse_reactions(reaction)
    place = {name: index for index, name in enumerate(names_in(steps))}
    reactions = (
        Reaction(
            tuple(sorted(place[name] for name in step.reactants)),
            tuple(place[name] for name in step.products),
            rate if step.rate is None else step.rate,
            step.label or step.text,
        )
        for step in steps
    )
    return Network(tuple(map(Species, place)), tuple(reactions))


def _value(options: Mapping[str, Any], option: str, name: str) -> Any:
    given = options[option]
    return given.get(name, LEFT_OUT[option]) if isinstance(given, BySpecies) else given


def _amount(options: Mapping[str, Any], option: str, name: str) -> Amount:
    value = _value(options, option, name)
    if not isinstance(value, GivenGrid):
        return Amount(value, 0 if option == "particles" else value)
    key = grid_key(option, name) if isinstance(options[option], BySpecies) else option
    return Amount(value.mean, value.peak or 0.0, key)


def _turnover(options: Mapping[str, Any], index: int, name: str) -> Iterator[Reaction]:
    """The reactions that a species' lifetime and generation stand for."""
    if (lifetime := _value(options, "lifetime", name)) < math.inf:
        yield Reaction((index,), (), 1 / lifetime, equation([name], []))
    if source := _amount(options, "generation", name):
        yield Reaction((), (index,), source.mean, equation([], [name]), source.grid)


def _described(bare: Network, options: Mapping[str, Any], index: int) -> Species:
    species = bare.species[index]
    name, source = species.name, _amount(options, "generation", species.name)
    births = sum(each.rate * each.products.count(index) for each in bare.of_order(0))
    deaths = sum(each.rate for each in bare.of_order(1) if each.loss(index) > 0)
    lifetime = _value(options, "lifetime", name)
    charge = (options["charge"] or {}).get(name, species.charge)
    return species._replace(
        charge=() if not np.any(charge) else charge if isinstance(charge, tuple) else (charge,),
        feels=species.feels * _value(options, "feels", name),
        diffusivity=_value(options, "diffusivity", name),
        density=_amount(options, "density", name),
        particles=_amount(options, "particles", name),
        generation=source._replace(mean=source.mean + births, peak=source.peak + births),
        lifetime=1 / (1 / lifetime + deaths) if deaths else lifetime,
    )


def assemble(reaction: str, rate: float, options: Mapping[str, Any]) -> Network:
    """`options` has each of those in BY_SPECIES, as a number, a `GivenGrid` or a `BySpecies` of those."""
    bare = bare_network(reaction, rate)
    species = tuple(_described(bare, options, index) for index in range(len(bare.species)))
    turnover = (each for index, name in enumerate(bare.names) for each in _turnover(options, index, name))
    are_placed_alike = len({each.density for each in species}) == 1 and not any(each.particles for each in species)
    return Network(species, (*bare.reactions, *turnover), bare.has_equal_totals and are_placed_alike)


def _settings(species: Species, network: Network) -> Iterator[str]:
    if species.density or not species.particles:
        yield f"{'mean ' * bool(species.density.grid)}density {species.density.mean:g}"
    if species.particles:
        yield f"{species.particles.mean:.0f} particle{'s' * (species.particles.mean != 1)}"
    yield f"diffusivity {species.diffusivity:g}"
    if species.charge:
        yield f"{'charge' if len(species.charge) == 1 else 'Burgers vector'} {':'.join(map(str, species.charge))}"
    if any(each.feels != 1 for each in network.species):
        yield f"feels {species.feels:g}"


def listing(network: Network) -> Iterator[str]:
    """A line for each species and each reaction, as they were understood."""
    for species in network.species:
        yield f"species {species.name}: {', '.join(_settings(species, network))}"
    for reaction in network.reactions:
        text = equation(*([network.names[index] for index in side] for side in reaction[:2]))
        label = f" {reaction.key}" * (sorted(reaction.key.split()) != sorted(text.split()))
        yield f"reaction{label}: {text} at {'mean ' * bool(reaction.grid)}rate {reaction.rate:g}"
