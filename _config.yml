# Jupyter Book's settings. Build with `sleepbook build`, which first executes the chapters.
title: sleepbook
author: the sleepbook contributors
copyright: "2026"
only_build_toc_files: true

execute:
  execute_notebooks: "off"

bibtex_bibfiles: [references.bib]

parse:
  myst_enable_extensions: [dollarmath, html_admonition]

launch_buttons:
  notebook_interface: jupyterlab
  thebe: false

sphinx:
  extra_extensions: [sphinx_exercise, sphinx-mathjax-offline]
  config:
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    myst_heading_anchors: 2
