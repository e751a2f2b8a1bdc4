"""The runs that reproduce the paper and go past it, by the part that each plays in the report."""

import math
from typing import Any, NamedTuple

_WEAK = 0.1, 0.2, 0.33, 0.5, 0.75, 0.95
_STRONG = 1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0


class Preset(NamedTuple):
    size: int
    field_size: int
    field_end: float
    particle_end: float
    walkers: int  # in one realization
    realizations: int  # of particle runs at an infinite rate, and of walkers


PRESETS = {
    "quick": Preset(512, 384, 128.0, 4096.0, 1024, 10),
    "paper": Preset(2048, 2048, 256.0, 65536.0, 4096, 10),
}


def runs_of(preset: Preset) -> dict[str, list[dict[str, Any]]]:
    def field(method: str, disorder: float, rate: float | str) -> dict[str, Any]:
        return {
            "method": method,
            "size": preset.field_size,
            "disorder": disorder,
            "rate": rate,
            "t_end": preset.field_end,
        }

    def beside_field(disorder: float, rate: float | str) -> dict[str, Any]:
        """Its first realization has the field's potential."""
        return field("exact", disorder, rate) | {"t_end": preset.particle_end / 4, "realizations": 3}

    def particles(method: str, disorder: float, **more: float) -> dict[str, Any]:
        common = {"size": preset.size, "t_end": preset.particle_end, "realizations": preset.realizations}
        return {"method": method, "disorder": disorder, **common, **more}

    return {
        "decay": [field("spde", 1.0, 1.0), beside_field(1.0, 1.0)],
        "weak": [run for g in _WEAK for run in (field("spde", g, "fixed-point"), beside_field(g, "fixed-point"))],
        "strong": [particles(method, g, rate=math.inf) for g in _STRONG for method in ("uniform", "exact")],
        "walkers": [particles("walkers", g, density=preset.walkers / preset.size**2) for g in _STRONG],
        "mean field": [run for g in (1.0, 10.0) for run in (field("mean-field", g, 1.0), beside_field(g, 1.0))],
    }
