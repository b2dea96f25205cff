site_name: selinf_ot
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
nav:
  - Start: index.md
  - The paper's method: paper.md
  - Which call?: choosing.md
  - Tasks:
      - Finding markers: tasks/markers.md
      - Ranking groups in an embedding: tasks/ranking.md
      - Drift over periods: tasks/drift.md
      - Samples with known errors: tasks/known-errors.md
      - Recipes: recipes.md
  - Guide:
      - Reading a result: results.md
      - Giving the data: data.md
      - Many comparisons: tables.md
      - Screens: screens.md
      - Weights, pairs and clusters: populations.md
      - Describing the noise: noise.md
      - Using R: r.md
      - Limits: limits.md
  - Reference:
      - API: api.md
      - Glossary: glossary.md
      - References: references.md
  - Methods:
      - Selective inference: methods/selective.md
      - Randomized inference: methods/randomized.md
      - The noise-free distance: methods/noise-free.md
      - The default method: methods/default.md
      - The population method: methods/population.md
      - The sliced distance: methods/sliced.md
      - The permutation test: methods/permutation.md
      - The screen: methods/screen.md
      - Sampling designs: methods/designs.md
      - Checks on the data: methods/checks.md
      - What the plots compute: methods/plots.md
  - Measurements:
      - Reproducing the paper: measurements/reproduction.md
      - On real data: measurements/real-data.md
      - Calibration: measurements/calibration.md
      - Sampling designs: measurements/designs.md
      - The noise-free distance: measurements/noise-free.md
      - The sliced distance: measurements/sliced.md
      - The screen: measurements/screen.md
      - Rows in time order: measurements/periods.md
      - Performance: measurements/performance.md
  - Contributing:
      - Architecture: architecture.md
      - The engine: engine.md
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
hooks:
  - docs/tools/mathml.py
exclude_docs: |
  tools/
