site_name: chronomix
site_description: Cluster time-course gene expression with mixtures of linear mixed models
theme:
  name: readthedocs
  highlightjs: false
# Pages then link to each other when site/ is opened from the disk.
use_directory_urls: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Using it:
      - tutorial.md
      - formats.md
      - questions.md
      - modules.md
      - periodic.md
      - single_cells.md
      - choosing.md
      - results.md
      - migrating.md
      - from_r.md
      - parallel.md
  - Looking things up:
      - reference.md
      - mathematics.md
      - benchmarks.md
      - paper.md
      - limits.md
      - architecture.md
