# accelerated against IPOPT, Uno and SLSQP on 434 CUTEst problems (needs the extra cutest).
problems: cutest-small
methods: [accelerated, ipopt, uno, slsqp]
limits: {seconds: 10}
output: {formats: [csv, markdown, latex, html]}
