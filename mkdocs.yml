# `mkdocs serve` shows the manual, and `mkdocs build --strict` writes it to site/.
site_name: factormodel
site_description: Crypto in an institution's factor risk model

theme:
  name: material
  # The default fonts come from the network.
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - search.highlight
extra:
  generator: false
extra_css:
  - site.css

plugins:
  - search:
      # Also split names like `fm.what_if` and `--as-of`, so that a part finds them.
      separator: '[\s\-.,:=\[\]()"`/]+'

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

exclude_docs: |
  *.py
  __pycache__/

nav:
  - Guides:
      - walkthrough.md
      - questions.md
      - limits.md
      - stress.md
      - attribution.md
      - drawdowns.md
      - derivatives.md
      - host.md
      - workbook.md
      - live.md
      - page.md
  - Your files:
      - inputs.md
      - holdings.md
      - contracts.md
      - funds.md
      - implied.md
      - dates.md
      - downloads.md
  - Methodology:
      - method.md
      - hedges.md
      - pricing.md
      - tails.md
      - backtests.md
      - papers.md
  - Reference:
      - commands.md
      - reference/commands.md
      - settings.md
      - reference/settings.md
      - python.md
      - reference/python.md
      - reference/results.md
  - Operations:
      - store.md
      - performance.md
      - cluster.md
  - architecture.md
