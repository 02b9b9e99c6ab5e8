# Python, R and everything that the tests need. scripts/test installs it into ./.conda.
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.12
  - pip
  - r-base=4.5
  - r-survival
  - r-gsdesign
  - r-mvtnorm
  - pip:
      - -e .[r,test,dask]
