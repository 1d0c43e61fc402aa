site_name: learnifold
site_description: Hubbard-model Monte Carlo on learned integration contours
site_dir: build/site
use_directory_urls: false # The built site then also opens from disk.
strict: true

theme:
  name: readthedocs
  highlightjs: false # Pygments colours the code, so the site loads nothing from elsewhere.
extra_css: [style.css]

nav:
  - Start: index.md
  - Worked studies:
      - A doped molecule: notebooks/molecule.md
      - A doped square lattice: notebooks/square.md
      - The paper's method: notebooks/tutorial.md
      - Comparing runs: notebooks/sweep.md
      - Your own Trainer: notebooks/lightning.md
  - Running:
      - commands.md
      - lattices.md
      - methods.md
      - choosing.md
      - long-runs.md
      - cluster.md
      - tracking.md
  - Results:
      - observables.md
      - spectra.md
      - errors.md
      - formats.md
      - isle.md
  - Learning a contour:
      - training.md
      - learning-on-sigma.md
      - paper.md
  - Background:
      - physics.md
      - determinant-qmc.md
      - validation.md
      - benchmarks.md
  - Programming:
      - extending.md
      - api.md
      - architecture.md
      - simd.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

exclude_docs: |
  hooks.py
  __pycache__/

hooks: [docs/hooks.py]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_signature_annotations: false
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
