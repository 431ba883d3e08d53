site_name: xlswing
site_description: Swing option and storage pricing for spreadsheets and Python
site_dir: build/site
# The built pages can then be opened from a folder, with no server.
use_directory_urls: false
watch: [README.md, xlswing]
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {noclasses: true, pygments_lang_class: true}
  - pymdownx.superfences
  - pymdownx.tasklist
  - toc:
      permalink: true
      # Anchors are then the same as on GitHub, accents included.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: ["docs/site_hooks.py:TermsAsParameters"]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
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
  - Tutorials:
      - gas-contract.md
      - supply-contract.md
      - storage.md
      - a-day-on-the-desk.md
  - How-to guides:
      - windows.md
      - libreoffice.md
      - add-in.md
      - workbook.md
      - implied-vols.md
      - calibration.md
      - indexed-strikes.md
      - notice.md
      - hourly.md
      - batch.md
      - explain.md
      - earning-the-value.md
      - python.md
      - contributing.md
  - Reference:
      - formulas.md
      - terms.md
      - input.md
      - volume-limits.md
      - command-line.md
      - api.md
      - limits.md
      - glossary.md
  - Explanation:
      - methods.md
      - tuned-grid.md
      - methods-grids.md
      - methods-simulation.md
      - validation.md
      - benchmarks.md
      - architecture.md
