"""Small conveniences that several test files share."""


def figures(result):
    """The numbers that a user would report."""
    return (result.distance, result.statistic, result.stderr, result.pvalue, *result.conf_int())


def arrays(frame, features=("a", "b")):
    """The two groups of the `frame` fixture."""
    return [frame.loc[frame["g"] == level, list(features)].to_numpy() for level in "pq"]
