# Run this with: alm-bench run config.yaml
name: my-experiment          # the results go to results/my-experiment

problems:
  - problem.yaml             # your own files, relative to this one; patterns such as mine/*.yaml work too
  - hs071                    # built in: alm-bench list problems
  - examples                 # a collection: alm-bench list collections
exclude: []                  # problems to leave out, written as under `problems`

methods:                     # alm-bench list methods
  - accelerated
  - ipopt
  - method: phr              # alm-bench show phr lists its parameters
    label: PHR
    latex: 'PHR, $\gamma=<gamma>$'   # its name in LaTeX tables and in legends
    params: {tau: 0.5}
    sweep: {gamma: [2, 10]}  # the method runs once with each value

tolerance: 1e-8              # the stopping tolerance that each solver is given
accept: 1e-6                 # a run is solved if an independent KKT check passes at this tolerance
limits: {seconds: 60, memory_mb: 4096}   # for each run
starts: {count: 1}           # more than 1 adds randomly perturbed starting points
trace: false                 # true adds a table of each run's outer iterations
output:
  formats: [csv, markdown]   # also html, plots, and latex for tables to \input
