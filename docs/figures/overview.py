"""Draw the README's picture, by running its examples: ``python docs/figures/overview.py``."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

HERE = Path(__file__).resolve()

readme = (HERE.parents[2] / "README.md").read_text(encoding="utf-8")
exec("\n".join(re.findall(r"^```python\n(.*?)^```", readme, re.S | re.M)), {})
plt.savefig(HERE.with_suffix(".png"), dpi=90, metadata={"Software": None})
