"""The factorisations of the augmented system of a Newton step, which the solvers and the verdict share."""
