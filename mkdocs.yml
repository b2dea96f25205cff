site_name: selinf_ot
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
nav:
  - Start: index.md
  - Which method?: choosing.md
  - What the interval is for: target.md
  - Populations and designs: populations.md
  - Noise, scale and ties: noise.md
  - Working with pandas: pandas.md
  - R: r.md
  - Limits: limits.md
  - On real data: real-data.md
  - The methods: method.md
  - Calibration: calibration.md
  - Reproducing the paper: reproduction.md
  - Performance: performance.md
  - API reference: api.md
  - Architecture: architecture.md
  - The engine: engine.md
validation:
  anchors: warn
  omitted_files: warn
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
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
