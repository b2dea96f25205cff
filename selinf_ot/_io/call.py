"""Make one thing of the ways to say which columns to use."""

from typing import Any

from selinf_ot._errors import InputError, show
from selinf_ot._io.formula import Formula, parse_formula


def read_call(
    first: Any, second: Any, data: Any, group: Any, features: Any, by: Any = None
) -> tuple[Any, Formula]:
    """The frame, and the names of the columns to use in it.

    A formula and a frame may come in either order, so that ``df.pipe`` can pass both.
    """
    given = [value for value in (first, second, data) if value is not None]
    formulas = [value for value in given if isinstance(value, str)]
    frames = [value for value in given if not isinstance(value, str)]
    if len(frames) != 1 or len(formulas) > 1:
        raise InputError(
            'Give one data frame, with either a formula such as "a + b ~ g" or `group` and '
            "`features`. To compare two arrays, use `wasserstein_2samp(x, y)`."
        )
    strata = [] if by is None else by if isinstance(by, list | tuple) else [by]
    if not formulas:
        if group is None:
            raise InputError(
                "Say which column holds the groups, with `group` or with a formula such as "
                '"a + b ~ g".'
            )
        return frames[0], Formula(features, [], group, list(strata))
    if group is not None or features is not None:
        raise InputError(
            f"{show(formulas[0])} is read as a formula, which names the group and the features "
            "itself. Give either a formula, or `group` and `features` as keywords."
        )
    formula = parse_formula(formulas[0])
    if formula.strata and strata:
        raise InputError('The strata are given twice. Use "|" in the formula or `by`, not both.')
    return frames[0], formula._replace(strata=formula.strata or list(strata))
