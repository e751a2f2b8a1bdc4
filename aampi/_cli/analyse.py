"""The commands that read results. None of them needs MPI."""

import dataclasses
import json
import sys
from argparse import Namespace
from pathlib import Path

from aampi._analysis import fitting
from aampi._analysis.realizations import finished_realizations
from aampi._analysis.tables import as_columns, means_csv, samples_csv, without_nan, write_text
from aampi._analysis.window import at_doublings, is_sound
from aampi._errors import InputError
from aampi._parallel.log import say
from aampi._storage.read import load

_LOCAL_COLUMNS = *fitting.LocalExponent._fields, "exponent", "sound"


def fit(options: Namespace) -> None:
    result, subtract = load(options.file), options.subtract_initial
    fitted = fitting.fit(result, t_from=options.t_from, t_to=options.t_to, subtract_initial=subtract)
    local = []
    if options.local:
        table = fitting.local_exponent(result, subtract_initial=subtract)
        sound = is_sound(finished_realizations(result))[at_doublings(result)][1 : len(table.time) + 1].tolist()
        rows = zip(*table, table.exponent, sound, strict=True)
        local = [without_nan(dict(zip(_LOCAL_COLUMNS, row, strict=True))) for row in rows]
    if options.json:
        values = without_nan(dataclasses.asdict(fitted)) | ({"local": local} if options.local else {})
        print(json.dumps(values, indent=2, allow_nan=False))
    else:
        print(result.parameters.summary(), fitted, sep="\n")
        if options.local:
            print(as_columns(local, _LOCAL_COLUMNS))


def plot(options: Namespace) -> None:
    from aampi._pairs import pair_correlation
    from aampi._plots import curves, snapshots, style

    first, many = Path(options.files[0]), len(options.files) > 1
    kind = "snapshots" if options.snapshots else "pair-correlation" if "pair_time" in options else ""
    if kind and many:
        raise InputError(f"--{kind} draws one result at a time")
    suffix = f"-{kind}.png" if kind else "-comparison.png" if many else ".png"
    output = options.output or style.named_after(first, suffix)
    if options.snapshots:
        snapshots.plot_snapshots(first, output, realization=options.realization)
    elif kind:
        pair_correlation(first, options.pair_time).plot(output)
    else:
        curves.plot(options.files, output, subtract_initial=options.subtract_initial)
    say(f"plot: {output}")


def export(options: Namespace) -> None:
    text = (means_csv if options.mean else samples_csv)(load(options.file))
    if options.output is None:
        sys.stdout.write(text)
        return
    if options.output.endswith("/"):
        raise InputError(f"cannot write {options.output}: it names a folder, not a file")
    output = Path(options.output)
    if output.exists() and (output.samefile(options.file) or not output.is_file()):
        raise InputError(f"cannot write {output}: it is the result itself, or not an ordinary file")
    if output.exists() and not options.overwrite:
        raise InputError(f"{output} exists; use --overwrite to replace it")
    write_text(output, text)
