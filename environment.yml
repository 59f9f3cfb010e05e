# conda env create -f environment.yml; the packages are listed in pyproject.toml.
name: fetlab
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .[lab,dev,cluster]
