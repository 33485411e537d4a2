format: jb-book
root: index
parts:
  - caption: Studies
    chapters:
      - file: studies/spindles
      - file: studies/ace
      - file: studies/mouse
  - caption: Guide
    chapters:
      - file: guide/own-data
      - file: guide/spindles
      - file: guide/ace
      - file: guide/mouse
      - file: guide/parameters
      - file: guide/results
      - file: guide/python
      - file: guide/checks
      - file: guide/contributing
  - caption: Reference
    chapters:
      - file: glossary
