# conda env create -f environment.yml; the packages are listed in pyproject.toml.
name: fetlab
channels: [conda-forge]
dependencies:
  - python=3.13  # earlier ones need a UTF-8 locale for an editable install under a non-ASCII path
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .[lab,dev,cluster]
