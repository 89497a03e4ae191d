"""Sparse Jacobians and Hessians of CasADi expressions, also where CasADi's own take minutes to build.

CasADi colours the pattern, and sweeps the graph once for each colour. Dense rows make the colouring slow or the
colours many, and each sweep repeats every product with a dense matrix. This module treats long rows and columns,
and such products, apart from the rest.
"""

from typing import Any, NamedTuple

import casadi
import numpy as np

from alm_bench.arrays import Indices, Pattern

FEW = 100
"""With up to this many entries in each row, CasADi's own way is quick."""


class _Product(NamedTuple):
    """A node of an MX graph that multiplies a vector by a large dense matrix, which does not depend on x."""

    node: Any
    matrix: Any
    vector: Any


def pattern_of(sparsity: Any) -> Pattern:
    """Return the rows and columns of the entries of a CasADi `Sparsity`."""
    rows = np.array(sparsity.row(), dtype=np.intp)
    column_starts = np.array(sparsity.colind(), dtype=np.intp)
    columns = np.repeat(np.arange(sparsity.size2()), np.diff(column_starts))
    return Pattern(rows, columns)


def jacobian_of(expression: Any, x: Any) -> Any:
    """Return the Jacobian of a column of expressions.

    If it has both long rows and long columns, the long rows are differentiated apart from the others.
    """
    if min(expression.numel(), x.numel()) <= FEW:
        return casadi.jacobian(expression, x)

    products = _dense_products(expression, x)
    if products:
        return _jacobian_through_products(expression, x, products)

    sparsity = casadi.jacobian_sparsity(expression, x)
    row_lengths = np.diff(sparsity.T.colind())
    column_lengths = np.diff(sparsity.colind())
    if row_lengths.max() <= FEW or column_lengths.max() <= FEW:
        return casadi.jacobian(expression, x)

    long, short = _long_and_short(row_lengths)
    parts = [casadi.jacobian(expression[rows.tolist()], x) for rows in (long, short) if rows.size]
    original_order = np.argsort(np.concatenate([long, short]))
    return casadi.vertcat(*parts)[original_order.tolist(), :]


def hessian_of(expression: Any, x: Any) -> Any:
    """Return the upper triangle of the Hessian of a scalar expression."""
    if x.numel() > FEW:
        gradient = casadi.densify(casadi.gradient(expression, x))
        products = _dense_products(gradient, x)
        if products:
            return casadi.triu(_jacobian_through_products(gradient, x, products))

        sparsity = casadi.jacobian_sparsity(gradient, x)
        column_lengths = np.diff(sparsity.colind())
        if column_lengths.max() > FEW:
            return _hessian_with_long_columns(gradient, x, sparsity + sparsity.T)

    hessian, _ = casadi.hessian(expression, x)
    return casadi.triu(hessian)


def multiply(left: Any, right: Any) -> Any:
    """Return the product of two MX matrices, which BLAS will compute if both are dense."""
    both_dense = left.is_dense() and right.is_dense()
    return casadi.mtimes(left, right, "classic" if both_dense else "reference")


def _long_and_short(lengths: Indices) -> tuple[Indices, Indices]:
    """Split rows or columns of these lengths into long and short ones, so that they need the fewest sweeps.

    Each long one needs a sweep. The short ones together need as many as the longest of them has entries.
    """
    longest_first = np.argsort(-lengths, kind="stable")
    # Entry k of these two arrays is for the split that counts the k longest as long.
    longest_short = np.append(lengths[longest_first], 0)
    sweeps = np.arange(lengths.size + 1) + longest_short

    long_count = int(np.argmin(sweeps))
    if longest_short[long_count] > lengths.size / 2:  # colouring such long ones saves little, and is slow
        long_count = lengths.size
    return np.sort(longest_first[:long_count]), np.sort(longest_first[long_count:])


def _hessian_with_long_columns(gradient: Any, x: Any, sparsity: Any) -> Any:
    """Return the upper triangle of the Jacobian of a gradient, whose symmetric pattern has some long columns.

    Each long column gets a colour to itself, and by symmetry gives its row too. Only the rest are coloured.
    """
    n = x.numel()
    long, short = _long_and_short(np.diff(sparsity.colind()))
    colour = np.zeros(n, np.intp)
    colour[long] = np.arange(long.size)
    if short.size:
        among_short, _ = sparsity.sub(short.tolist(), short.tolist())
        members, short_colours = pattern_of(among_short.uni_coloring())
        colour[short[members]] = long.size + short_colours

    # One forward sweep for each colour gives the sum of the columns of that colour.
    colour_count = int(colour.max()) + 1
    seed_matrix = casadi.DM.ones(casadi.Sparsity.triplet(n, colour_count, list(range(n)), colour.tolist()))
    symbolic = type(x)
    seeds = [[symbolic(column)] for column in casadi.horzsplit(seed_matrix)]
    column_sums = [sweep[0] for sweep in casadi.forward([gradient], [x], seeds)]
    compressed = casadi.densify(casadi.vertcat(*column_sums))

    # An entry in a long row is read from its mirror image.
    upper = casadi.triu(sparsity)
    rows, columns = pattern_of(upper)
    in_long_row = colour[rows] < long.size
    places = np.where(in_long_row, colour[rows] * n + columns, colour[columns] * n + rows)
    return casadi.sparsity_cast(compressed.nz[places.tolist()], upper)


def _dense_products(expression: Any, x: Any) -> list[_Product]:
    """Return the products of large dense matrices with vectors in an MX expression, in their order of use."""
    if not isinstance(x, casadi.MX):
        return []
    symbols = casadi.symvar(casadi.vertcat(casadi.vec(x), expression))
    graph = casadi.Function("graph", symbols, [expression])

    products = []
    for k in range(graph.n_instructions()):
        if graph.instruction_id(k) != casadi.OP_MTIMES:
            continue
        node = graph.instruction_MX(k)
        if not node.is_vector():
            continue

        # Such a node is its operand 0 plus the product of its operands 1 and 2.
        if node.is_column():
            product = _Product(node, matrix=node.dep(1), vector=node.dep(2))
        else:
            product = _Product(node, matrix=node.dep(2).T, vector=node.dep(1).T)
        is_large = product.matrix.nnz() > FEW * max(product.matrix.shape)
        if is_large and node.is_dense() and not casadi.depends_on(product.matrix, x):
            products.append(product)
    return products


def _jacobian_through_products(expression: Any, x: Any, products: list[_Product]) -> Any:
    """Return the Jacobian by the chain rule, with each product cut out of the graph and differentiated as a whole."""
    nodes = [product.node for product in products]
    symbols = [casadi.MX.sym("product", node.sparsity()) for node in nodes]
    product_jacobians: list[Any] = []

    def total_derivative(part: Any) -> Any:
        """Return the Jacobian of an expression that uses only products whose Jacobians are already known."""
        (with_symbols,) = casadi.graph_substitute([casadi.vec(part)], nodes, symbols)
        used = [k for k in range(len(product_jacobians)) if casadi.depends_on(with_symbols, symbols[k])]
        partials = [jacobian_of(with_symbols, x)]
        partials += [jacobian_of(with_symbols, symbols[k]) for k in used]
        partials = casadi.substitute(partials, symbols, nodes)

        total = partials[0]
        for k, by_product in zip(used, partials[1:], strict=True):
            total = total + multiply(by_product, product_jacobians[k])
        return total

    for node, matrix, vector in products:
        addend = node.dep(0)  # the node is addend + matrix·vector
        product_jacobians.append(total_derivative(addend) + multiply(matrix, total_derivative(vector)))
    return total_derivative(expression)
