# accelerated against IPOPT on large sparse problems, with 10,000 and 100,000 variables.
problems:
  - {name: scalable, params: {n: [10000, 100000]}}
methods: [accelerated, ipopt]
limits: {seconds: 120, memory_mb: 2000}
