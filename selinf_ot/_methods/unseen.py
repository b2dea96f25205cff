"""The note on a margin for missed events."""

from selinf_ot._model.samples import Samples
from selinf_ot._typing import Bools


def unseen_note(samples: Samples, features: Bools) -> str:
    """Say why an interval is wider than the data's scatter would make it."""
    return (
        f"A group varies in one {'row' if samples.x.clusters is None else 'cluster'} at most in "
        f"{samples.named(features)}, so the interval allows for values that it missed."
    )
