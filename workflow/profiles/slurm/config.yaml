# snakemake --profile workflow/profiles/slurm, after pip install ".[slurm]".
# Add your account and partition under default-resources, as slurm_account and slurm_partition.
executor: slurm
jobs: 20
cores: 2  # a timing job takes them all, so those of a city's group run one after another
latency-wait: 60
retries: 2  # each asks for more memory and time
set-resources:
  # A city's timing jobs are one group: one submission, on one node that it has to itself.
  # The group's limit is the sum of its jobs' runtimes.
  time_algorithm: &alone
    slurm_extra: "'--exclusive'"
  time_preprocessing: *alone
  verify: *alone
