# The environment that `make setup` builds, for conda and Binder:  conda env create -f environment.yml
name: pedlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements/locked.txt
      - -e .
