# The rules' environment under `--sdm conda`, at the versions of requirements.lock.
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - bgen==1.10.3
      - isal==1.9.1
      - jinja2==3.1.6
      - llvmlite==0.50.0
      - markupsafe==3.0.4
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - pgenlib==0.95.1
      - psutil==7.2.2
      - pyarrow==26.0.1
      - pysam==0.24.1
      - pyyaml==6.0.5
      - scipy==1.17.1
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - snakemake-interface-executor-plugins==9.4.0
      - threadpoolctl==3.8.0
