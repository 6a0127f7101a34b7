"""Inner products of edges, each of which stands for a weighted sum of symmetric outer products."""

from jhgsr_cli.solvers.jit import entry_kernel
from jhgsr_cli.support.arrays import Floats, Ints


@entry_kernel
def fill_gram(products: Floats, weights: Floats, a: Ints, b: Ints, gram: Floats) -> None:
    """Fill the leading block of `gram` for the edges (a, b), from (N, N, M) node `products`."""
    for e in range(len(a)):
        one, other = products[a[e]], products[b[e]]
        for f in range(e + 1):
            c, d, total = a[f], b[f], 0.0
            for m in range(len(weights)):
                total += weights[m] * (one[c, m] * other[d, m] + one[d, m] * other[c, m])
            gram[e, f] = gram[f, e] = total
