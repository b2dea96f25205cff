site_name: selinf_ot
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
nav:
  - Start: index.md
  - Using it:
      - Which call?: choosing.md
      - Reading a result: target.md
      - Screens: screens.md
      - Populations and designs: populations.md
      - Noise, scale and ties: noise.md
      - Frames, formulas and tables: pandas.md
      - R: r.md
      - Limits: limits.md
  - Reference:
      - API: api.md
      - Glossary: glossary.md
      - The methods: method.md
      - References: references.md
  - Evidence:
      - On real data: real-data.md
      - Calibration: calibration.md
      - Performance: performance.md
      - Reproducing the paper: reproduction.md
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
  - docs/mathml.py
exclude_docs: |
  *.py
  __pycache__/
extra_css:
  - extra.css
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
