"""An interior-point method for programs with linear rows, as on a grid.

    minimise    quadratic . x^2 + linear . x
    subject to  A x = b,    0 <= x <= 1

`program` states that, `normal` factors its Newton system, and `path` follows the central path
until a certificate holds. `slots` poses a slot in this form with only the constraints that are
seen to matter; `standard` solves any other such program, and falls back to Clarabel.
"""
