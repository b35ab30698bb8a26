site_name: Wavebreak
site_description: Which mix of measures holds an epidemic wave, and how sure are we?
# The built site then also opens from a folder, with no server.
use_directory_urls: false
hooks: [scripts/site_hooks.py]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
validation:
  nav: { omitted_files: warn }
  links: { anchors: warn, unrecognized_links: warn }
not_in_nav: /repository/
nav:
  - Start: index.md
  - Tutorials:
      - Measles in a school: outbreaks.md
      - A country from one table: countries.md
      - What broke Germany's wave: germany.md
  - Guides:
      - first-model.md
      - own-region.md
      - recipes.md
      - studies.md
      - fitting.md
      - uncertainty.md
      - forecasting.md
      - python.md
      - r.md
  - Reference:
      - terms.md
      - model.md
      - disease.md
      - model-file.md
      - keys.md
      - population.md
      - tables.md
      - outputs.md
      - report.md
  - Background:
      - replication.md
      - performance.md
      - limits.md
      - upgrading.md
      - architecture.md
