"""What the long runs share: seeds, rates, Markdown tables and the command line."""

import argparse
import math
import zlib

import numpy as np


def seed(*labels):
    """A seed made from a setting's labels, so that no setting depends on which others run."""
    return zlib.crc32(" ".join(map(str, labels)).encode())


def generator(*labels):
    """The random stream of a setting."""
    return np.random.default_rng(seed(*labels))


def share(events):
    """The share of trials in which an event happened, and its binomial standard error."""
    value = float(np.mean(events))
    return value, math.sqrt(value * (1 - value) / len(events))


def rate(events):
    """A share and its standard error, as a table's cell."""
    return "{:.3f} ± {:.3f}".format(*share(events))


def _line(cells):
    return f"| {' | '.join(map(str, cells))} |"


def markdown(header, rows):
    """A whole table, as text."""
    return "\n".join(map(_line, [header, ["---"] * len(header), *rows]))


def print_header(*cells):
    """Start a table whose rows are printed as they are measured."""
    print(f"\n{markdown(cells, [])}", flush=True)


def print_row(*cells):
    print(_line(cells), flush=True)


def command_line(package, description, names):
    """A parser for ``python -m PACKAGE [NAME ...]``, to which a run may add its own options.

    The parsed `names` are those given, or all of them if none is.
    """

    def known(name):
        if name not in names:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of: {', '.join(names)}")
        return name

    parser = argparse.ArgumentParser(prog=f"python -m {package}", description=description)
    parser.add_argument(
        "names",
        nargs="*",
        type=known,
        default=list(names),
        metavar="NAME",
        help=f"any of: {', '.join(names)} (default: all)",
    )
    return parser
