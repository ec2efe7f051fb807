# Snakemake finds this profile by itself, through the link `profiles` beside the Snakefile.
keep-going: true        # one city's failure stops no other
rerun-incomplete: true  # a killed run resumes
nolock: true            # Snakemake's lock outlives a killed run, so the workflow takes one that does not
scheduler: greedy       # the default starts a solver before each job
