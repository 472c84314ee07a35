# `make docs` builds the manual into site/. It opens from disk, and makes no outside request.
site_name: tickvar
strict: true

validation:
  nav:
    omitted_files: warn
  links:
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

exclude_docs: /site/
hooks:
  - docs/site/hooks.py
plugins:
  - search
  - offline

theme:
  name: material
  font: false  # The theme's fonts come from Google.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight

extra_css:
  - assets/manual.css

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
  - 中文:
      - 简介: index.zh.md
      - 入门教程: tutorial.zh.md
      - 术语表: glossary.zh.md
  - Guides:
      - The book: book.md
      - Factors: factors.md
      - Benchmark: benchmark.md
      - The firm: firm.md
      - Limits and sign-off: limits.md
      - The report: report.md
      - Watch: watch.md
      - Operations: operations.md
      - Notebooks: notebooks.md
      - Study: study.md
  - Holdings:
      - Young and suspended shares: stand-ins.md
      - Hong Kong and other funds: other-markets.md
      - Futures: futures.md
      - Options: options.md
      - Convertibles: convertibles.md
      - Bonds: bonds.md
  - Methods:
      - Models: models.md
      - A worked example: worked-example.md
      - Assumptions and limits: assumptions.md
      - Backtests: backtests.md
      - Calibration: calibration.md
      - Intraday models: intraday.md
      - Daily filters: daily-filters.md
      - Margins: margins.md
      - Dependence: dependence.md
      - Realized volatility: realized.md
  - Reference:
      - Commands and settings: usage.md
      - Library: library.md
      - Warehouse: warehouse.md
      - Tables and columns: tables.md
      - Market files: layouts.md
      - Position files: positions.md
      - Ingest: ingest.md
      - Checks: checks.md
      - Performance: performance.md
      - Development: development.md
