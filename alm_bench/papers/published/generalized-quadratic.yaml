citation: >-
  X. Zhu, J. Zhou, L. Pan and W. Zhao, Generalized quadratic augmented Lagrangian methods with nonmonotone
  penalty parameters, Journal of Applied Mathematics 2012, article 181629, section 3.
tables:
  - title: Table 1
    problem: gq-3.1
    M: 1000
    multipliers: [1.172, 0]
    last_row_within: 0.0002
    rows:  # k, c, the entries of x, f
      linear: [[1, 2.5147, 0.6722, 0.6722, 0.4029], [4, 2.5147, 0.6950, 0.6950, 0.3675], [6, 2.5147, 0.7071, 0.7071, 0.3431]]
      exponential: [[1, 10.4139, 0.6612, 0.6612, 0.3924], [3, 10.4139, 0.6981, 0.6981, 0.3526], [5, 10.4139, 0.7071, 0.7071, 0.3432]]
      quadratic: [[1, 17.5462, 0.6517, 0.6517, 0.3676], [3, 17.5462, 0.6992, 0.6992, 0.3450], [5, 17.5462, 0.7071, 0.7071, 0.3432]]
      cubic: [[1, 17.5462, 0.6388, 0.6388, 0.3033], [3, 17.5462, 0.7273, 0.7273, 0.3230], [5, 17.5462, 0.7071, 0.7071, 0.3431]]
    reason: >-
      The table's c is λ₁² alone, while the printed rule (2.5), which we follow, includes μ₁² = 16. Nor is the
      table's f the objective at its x: at (0.6722, 0.6722) that is 0.4298, not 0.4029.
    c_is_lambda_squared: true
  - title: Table 2
    problem: gq-3.2
    M: 100
    multipliers: [1, 0, 2]
    last_row_within: 0.01
    rows:
      linear:
        - [1, 8.4614, -0.0072, 0.9963, 1.9907, -1.0058, -43.8610]
        - [3, 24.2390, -0.0011, 0.9997, 1.9998, -1.0033, -44.0076]
        - [9, 48.5455, -0.0012, 0.9997, 1.9998, -1.0036, -44.0083]
      exponential:
        - [1, 8.4430, 0.0017, 1.0017, 2.0063, -1.0073, -44.1314]
        - [3, 24.7705, -0.0028, 0.9992, 1.9994, -1.0086, -44.0186]
        - [9, 48.7133, -0.0014, 0.9996, 1.9997, -1.0044, -44.0097]
      quadratic:
        - [1, 3.8876, 0.0025, 1.0017, 2.0054, -1.0027, -44.1018]
        - [3, 9.8546, -0.0027, 0.9992, 1.9994, -1.0085, -44.0190]
        - [7, 48.2683, 0.0005, 1.0002, 2.0006, -0.9987, -44.0050]
      cubic:
        - [1, 7.7614, 0.0025, 1.0007, 2.0032, -1.0019, -44.0657]
        - [3, 24.6380, -0.0023, 0.9993, 1.9995, -1.0072, -44.0186]
        - [7, 48.5943, -0.0012, 0.9997, 1.9998, -1.0036, -44.0081]
    reason: >-
      From the paper's start, μ₁ = 11, so the printed rule (2.5), which we follow, gives c₁ = 121 for every φ.
      The table's c does not follow from it. With the larger c our runs end sooner.
reasons:
  repeated: The table repeats the c of the third function here.
  cubic: As printed, the fourth function has slopes 0 and 1 at zero, against the paper's assumption A1.
