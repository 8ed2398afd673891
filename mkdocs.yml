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
  - Home: index.md
  - Guides:
      - guides/first-hour.md
      - guides/monthly-routine.md
      - guides/what-if.md
      - guides/hedge.md
      - guides/vendor-model.md
      - guides/refused-file.md
      - walkthrough.md
  - Your files:
      - inputs.md
      - holdings.md
      - contracts.md
      - funds.md
      - implied.md
      - host.md
      - dates.md
      - downloads.md
  - Results:
      - workbook.md
      - live.md
      - page.md
      - questions.md
      - limits.md
      - stress.md
      - attribution.md
      - drawdowns.md
      - derivatives.md
      - backtests.md
      - tails.md
  - Methodology:
      - methodology/index.md
      - methodology/01-data.md
      - methodology/02-universe.md
      - methodology/03-crypto-factors.md
      - methodology/04-mapping.md
      - methodology/05-late-factors.md
      - methodology/06-shared-factors.md
      - methodology/07-covariance.md
      - methodology/08-funds.md
      - methodology/09-derivatives.md
      - methodology/10-portfolio-risk.md
      - methodology/11-events.md
      - methodology/12-year.md
      - methodology/13-stress.md
      - methodology/14-attribution.md
      - methodology/15-coin-tails.md
      - methodology/16-backtests.md
      - methodology/constants.md
      - methodology/weaknesses.md
      - methodology/evidence.md
      - methodology/papers.md
      - methodology/bibliography.md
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
  - glossary.md
