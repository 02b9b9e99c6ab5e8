site_name: gsbridge
site_description: Design and monitor group-sequential survival trials, cross-checked in R
strict: true
use_directory_urls: false # so that the built pages open straight from a folder

theme:
  name: material
  font: false # the site loads nothing from the network
  features: [content.code.copy, navigation.sections, navigation.footer]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members: false
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Starting:
      - install.md
      - tutorial.md
      - coming-from-r.md
      - conventions.md
  - Look-up:
      - plan.md
      - data.md
      - cli.md
      - api.md
      - records.md
      - reports.md
      - r-engine.md
      - limits.md
  - Methods:
      - methods/design.md
      - methods/boundaries.md
      - methods/monitoring.md
      - methods/inference.md
      - methods/simulation.md
  - Statistics:
      - methods/logrank.md
      - methods/weighted-logrank.md
      - methods/hazard-difference.md
      - methods/rmst.md
      - methods/windowed-rmst.md
  - Evidence:
      - validation.md
      - differences.md
      - benchmarks.md
      - studies.md
  - Contributing:
      - contributing/code-map.md
      - contributing/engine-contract.md
