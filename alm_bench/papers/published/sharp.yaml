citation: >-
  Romero, Fernández and Torres, arXiv:2410.03050, section 5. Only the figures in its text are
  compared, not the rows of its tables.
solvers:  # the paper's name, and the problems on which it did not meet its stopping test
  phr: {name: ALGENCAN, fails: [hs056, hs079, p511, p512]}
  sharp-fixed: {name: Algorithm 2, fails: [hs026, hs056, hs079, p511]}
  sharp-varying: {name: Algorithm 3, fails: [hs026, hs056, hs079, p511]}
almost_all: 0.8  # our reading of the paper's words
reasons:
  hs026: >-
    Its solution is degenerate, so the outcome rests on the inner solver and on sₖ and εₖ, which the paper does
    not give.
  hs056: Its first subproblems are unbounded below. We go back to the last good point and raise the penalty.
  hs079: The paper gives no cause for this failure, and with our inner solver none occurs.
  p511: No multipliers exist, so the stopping test is met or missed by rounding.
  p512: The start is a stationary point of the violation. We report infeasible only where the iterates stay at one.
  total: We solve problems that the paper's runs did not; see the rows above.
  algencan: >-
    Our phr shares its inner solver with Algorithm 2, while ALGENCAN has its own, and the paper gives no sₖ
    or εₖ.
