site_name: psmbench
site_description: Which method identifies more peptides, at a false discovery rate that really holds?
use_directory_urls: false # so that the built site also opens from the disk
exclude_docs: _site/
hooks: [docs/_site/generated.py, docs/_site/outside.py]
watch: [psmbench]
extra_css: [style.css]

theme:
  name: material
  font: false # nothing is fetched from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: white, accent: blue }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: black, accent: blue }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 2
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_options: { warn_missing_types: false, returns_multiple_items: false, returns_named_value: false }
            extensions: [docs/_site/docstrings.py]

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  nav: { omitted_files: warn }
  links: { anchors: warn, unrecognized_links: warn }

# A page that is not listed here joins "How-to guides", or "Methods" if it is in methods/.
nav:
  - Getting started:
      - Home: index.md
      - getting-started.md
      - tutorial.md
      - peak-heights.md
  - How-to guides:
      - suites.md
      - datasets.md
      - plugins.md
      - finished-scores.md
      - ions.md
      - generators.md
      - measures.md
      - peers.md
      - diff.md
      - reports.md
      - results.md
      - gate.md
      - scaling.md
      - search.md
      - auto.md
      - rankers.md
      - proteins.md
      - audit.md
      - premises.md
      - six-frame.md
      - denovo.md
      - contributing.md
  - Concepts:
      - concepts.md
      - intervals.md
      - evaluations.md
      - simulator.md
      - architecture.md
  - Reference:
      - reference/commands.md
      - api.md
      - reference/python.md
      - formats.md
      - speed.md
      - Methods: []
