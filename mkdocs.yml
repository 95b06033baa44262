site_name: tideatlas
exclude_docs: "*.py"
theme:
  font: false # the site loads nothing from other hosts
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
use_directory_urls: false
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start here: index.md
  - Worked examples:
      - first-atlas.md
      - boat-survey.md
      - ferry-archive.md
      - model-atlas.md
      - notebook.md
  - Other tasks:
      - quality.md
      - reading.md
      - figures.md
      - report.md
      - exporting.md
      - maps.md
      - surveys.md
      - operations.md
      - deploying.md
      - upgrading.md
  - Reference:
      - running.md
      - site.md
      - atlas.md
      - api.md
      - formats.md
      - tables.md
      - models.md
  - Methods and evidence:
      - methods.md
      - long-term.md
      - resource.md
      - short-surveys.md
      - turbulence.md
      - design.md
      - validation.md
      - performance.md
  - For maintainers:
      - architecture.md
