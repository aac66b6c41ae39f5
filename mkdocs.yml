site_name: sdfl-dist
use_directory_urls: false  # so that the site also opens from a folder
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false  # it loads nothing from other hosts
  features: [content.code.copy, navigation.footer, navigation.sections]
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }  # most functions leave shared arguments to minimize
            heading_level: 3
            members: false
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tutorials:
      - tutorials/python-simulator.md
      - tutorials/external-program.md
      - tutorials/laptop-to-cluster.md
  - How-to:
      - how-to/meet-a-target.md
      - how-to/fit-data.md
      - how-to/pick-a-design.md
      - how-to/see-a-trade-off.md
      - how-to/guard-against-bad-days.md
      - how-to/choose-among-options.md
      - how-to/reuse-old-calls.md
      - how-to/resume-a-run.md
      - how-to/use-my-own-queue.md
      - how-to/run-on-a-cluster.md
      - how-to/my-run-is-slow.md
      - how-to/my-run-failed.md
  - Concepts:
      - concepts/one-sweep.md
      - concepts/seeds.md
      - concepts/reading-a-result.md
      - concepts/glossary.md
  - Reference:
      - reference/api.md
      - reference/results.md
      - reference/simulators.md
      - reference/programs.md
      - reference/expressions.md
      - reference/data.md
      - reference/study-files.md
      - reference/command-line.md
      - reference/report.md
      - reference/workers.md
      - reference/executors.md
  - Benchmarks:
      - Summary: benchmarks/index.md
      - benchmarks/one-objective.md
      - benchmarks/other-goals.md
      - benchmarks/honesty.md
      - benchmarks/speed.md
      - benchmarks/ingredients.md
  - Development:
      - development/architecture.md
      - development/method.md
      - development/formats.md
      - development/extending.md
      - development/testing.md
