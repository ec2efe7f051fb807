# For `--software-deployment-method conda`. The package itself comes from the checkout.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - anyascii>=0.3
  - charset-normalizer>=3.4
  - click>=8.2
  - contourpy>=1.2.1
  - fonttools>=4.22
  - geopandas-base>=1.0
  - jinja2>=3.1
  - loky>=3.4
  - matplotlib-base>=3.9
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - psutil>=5.9
  - pyarrow>=17
  - pylatexenc>=2.10
  - pyogrio>=0.9
  - pyproj>=3.6
  - requests>=2.32
  - shapely>=2.1
  - tenacity>=9
  - tqdm>=4.66
  - python-tzdata
  - urllib3>=2.6.3
  - python-xxhash>=3.4
