"""The leading eigenpairs of a dense definite matrix, by the two usual Python calls."""

import numpy as np
from scipy.sparse.linalg import eigsh
from sklearn.utils.extmath import randomized_svd

from support.side import Answer, Array, Task, serve

Pairs = tuple[Array, Array]


def _answer(pairs: Pairs) -> Answer:
    return Answer(np.concatenate([pairs[0], pairs[1].ravel()]))


def by_sketch(a: Array, rank: int, iterations: int, oversamples: int) -> Task[Pairs]:
    def decompose() -> Pairs:
        _, values, vt = randomized_svd(
            a, rank, n_iter=iterations, n_oversamples=oversamples, random_state=0
        )
        # The right vectors have had one more product than the left ones.
        return values, vt.T

    return Task(decompose, _answer)


def by_lanczos(a: Array, rank: int, vectors: int) -> Task[Pairs]:
    start = np.random.default_rng(0).standard_normal(len(a))
    # With so loose a tolerance, ARPACK stops as soon as it has filled its basis.
    return Task(lambda: eigsh(a, rank, ncv=vectors, tol=1, v0=start), _answer)


if __name__ == "__main__":
    serve(by_sketch, by_lanczos)
