"""One comparison, from two samples to its record."""

from selinf_ot._inference import conditional, permutation, randomized
from selinf_ot._inputs.cleaning import clean, scaled, with_noise
from selinf_ot._inputs.options import Options
from selinf_ot._inputs.ordering import canonical
from selinf_ot._inputs.samples import Samples
from selinf_ot._results.record import Record, make_record
from selinf_ot._transport.solve import choose_solver

_METHODS = {
    "conditional": conditional.fit,
    "randomized": randomized.fit,
    "permutation": permutation.fit,
}


def compare(samples: Samples, options: Options, *, one_of_many: bool = False) -> Record:
    """Clean the samples, run the chosen method, and put its findings in the caller's order."""
    asked, samples = samples.features, clean(samples, options)
    used = set(samples.features)
    left_out = tuple(feature for feature in asked if feature not in used)
    (n, d), m = samples.x.values.shape, len(samples.y.values)
    repeated = one_of_many or options.method != "conditional"
    solver = choose_solver(options.solver, n, m, d, repeated=repeated)
    samples, order = canonical(samples)
    samples = scaled(with_noise(samples), options)
    fit = _METHODS[options.method](samples, options, solver)
    return make_record(fit, samples, order, options, solver, left_out)
