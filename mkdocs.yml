site_name: Sparafac
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: tools/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would be the site's only request to another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: white}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: black}

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's anchors, so that one link works here and in the repository.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/tools/docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 2
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true

nav:
  - Start: index.md
  - Tutorials:
      - A COPD table: clinicians.md
      - A study with visits: tutorial-visits.md
      - COIL-20, as in the paper: tutorial-coil.md
  - Reading the results:
      - Terms: terms.md
      - The path: choice.md
      - Components: components.md
      - Features: findings.md
      - Outcomes: outcomes.md
      - Levels and changes: visits.md
      - Clusters: clusters.md
      - Checks: checks.md
  - Reference:
      - Files: formats.md
      - The table of columns: columns.md
      - Studies: studies.md
      - Preparing a tensor: preparing.md
      - Larger than memory: scale.md
      - Saved runs: runs.md
      - Exports: exports.md
      - Privacy: privacy.md
      - Command line: command-line.md
      - Python: python.md
      - Python reference: api.md
  - Method:
      - Models and solver: method.md
      - Whole cohorts: whole-cohort.md
      - The stochastic solver: stochastic.md
      - The paper's experiments: paper.md
      - Performance: performance.md
      - Architecture: architecture.md
