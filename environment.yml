# From the project's folder: conda env create -f environment.yml
name: sleepbook
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[test,lab]
