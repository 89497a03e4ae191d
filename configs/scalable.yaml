# Large sparse problems, with n = 10,000 and 100,000.
# Where a factorisation fills in, as on the problem cube, only the inner solver gencan stays fast.
problems:
  - {name: scalable, params: {n: [10000, 100000]}}
methods:
  - accelerated
  - ipopt
  - {method: phr, label: phr (gencan), params: {inner: gencan, rule: algencan, scale: true}}
limits: {seconds: 120, memory_mb: 2000}
