# sfcore beside Madagascar and its Python module m8r:
#
#     conda env create --file contrib/environment.yml && conda activate sfcore
#     python -c "import m8r, sfcore"
#
# UNTESTED: this file has not been run with conda, and the name and channel of Madagascar's package are unconfirmed.
# If `conda search madagascar` finds none, drop that line and build Madagascar with this environment's Python.
name: sfcore
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - madagascar
  - pip
  - pip:
      - ..  # conda runs pip in this file's folder
      - ./shallow
