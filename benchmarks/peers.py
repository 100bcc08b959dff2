"""Clarabel, SDPA and SCS, each called directly on an `Embedding` of a program.

Each returns the multipliers of the embedding's matrices and equalities, y, and its count of iterations.
"""

import numpy as np
import scipy.sparse

ROOT_TWO = 2**0.5


def cone_rows(program, embedding, hermitian_cone, by_columns):
    """The matrix that takes the embedding's entries to a conic solver's rows, and its cones' sizes.

    Every block gets the cheapest cone that the solver has for it: one of two rows is a second-order cone.
    """
    cones, entries, count = {"l": [], "q": [], "s": [], "cs": []}, [], 0
    sizes, rows = program.sizes, embedding.rows
    kinds = np.select([sizes == 1, sizes == 2, (rows > sizes) & hermitian_cone], [0, 1, 3], 2)
    for kind, n, m in sorted(set(zip(kinds.tolist(), sizes.tolist(), rows.tolist(), strict=True))):
        offsets = embedding.offsets[(kinds == kind) & (sizes == n) & (rows == m)]
        pattern = _pattern(kind, n, m, by_columns)
        for row, terms in enumerate(pattern):
            places = count + row + len(pattern) * np.arange(len(offsets))
            for i, j, weight in terms:
                values = np.full(len(offsets), weight / 2)
                entries += [(values, places, offsets + i * m + j), (values, places, offsets + j * m + i)]
        count += len(pattern) * len(offsets)
        cones[list(cones)[kind]] += [(1, len(pattern), m, n)[kind]] * len(offsets)
    values, places, columns = map(np.concatenate, zip(*entries, strict=True))
    return scipy.sparse.csr_array((values, (places, columns)), (count, len(embedding.constant))), cones


def _pattern(kind, n, m, by_columns):
    """Each row of one cone, as terms (i, j, weight) of the m-by-m real form of a block of n rows."""
    if kind == 1:
        rows = [[(0, 0, 1), (1, 1, 1)], [(0, 0, 1), (1, 1, -1)], [(1, 0, 2)]]
        return rows + [[(3, 0, 2)]] * (m > n)
    lower = [(i, j) for i in range(n if kind == 3 else m) for j in range(i + 1)]
    rows = []
    for i, j in sorted(lower, key=lambda entry: entry[::-1]) if by_columns else lower:
        rows.append([(i, j, 1 if i == j else ROOT_TWO)])
        if kind == 3 and i > j:
            rows.append([(n + i, j, ROOT_TWO)])
    return rows


def _conic_form(embedding, select):
    """A and b, where b - A y lies in the zero cone and then in the others."""
    matrix = scipy.sparse.vstack([embedding.equalities, -select @ embedding.coefficients])
    return scipy.sparse.csc_matrix(matrix), np.append(embedding.rhs, select @ embedding.constant)


def prepare_clarabel(program, embedding, threads, seconds):
    import clarabel

    select, sizes = cone_rows(program, embedding, hermitian_cone=False, by_columns=False)
    count, variables = len(program.rhs), len(program.cost)
    cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(sizes["l"]))]
    cones += [*map(clarabel.SecondOrderConeT, sizes["q"]), *map(clarabel.PSDTriangleConeT, sizes["s"])]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, seconds, threads
    data = scipy.sparse.csc_matrix((variables, variables)), embedding.cost, *_conic_form(embedding, select)

    def run():
        answer = clarabel.DefaultSolver(*data, cones, settings).solve()
        dual = np.array(answer.z)
        return select.T @ dual[count:], -dual[:count], np.array(answer.x), answer.iterations

    return run


def prepare_scs(program, embedding, threads, seconds):
    import scs

    select, sizes = cone_rows(program, embedding, hermitian_cone=True, by_columns=True)
    count, (matrix, vector) = len(program.rhs), _conic_form(embedding, select)
    cones = {**sizes, "z": count, "l": len(sizes["l"])}
    settings = {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 10**8, "time_limit_secs": float(seconds)}

    def run():
        answer = scs.solve({"A": matrix, "b": vector, "c": embedding.cost}, cones, verbose=False, **settings)
        return select.T @ answer["y"][count:], -answer["y"][:count], answer["x"], answer["info"]["iter"]

    return run


def prepare_sdpa(program, embedding, threads, seconds):
    """SDPA has no equalities, so each is two inequalities, as in its own wrapper. It has no time limit."""
    import sdpap

    count, sizes = len(program.rhs), np.sort(embedding.rows)
    rows = scipy.sparse.vstack([embedding.equalities, -embedding.equalities, embedding.coefficients])
    constant = np.concatenate([-embedding.rhs, embedding.rhs, embedding.constant])
    data = [scipy.sparse.csc_matrix(part) for part in (rows.T, embedding.cost[:, None], constant[:, None])]
    cones = sdpap.SymCone(l=2 * count + int(np.sum(sizes == 1)), s=tuple(sizes[sizes > 1].tolist()))
    options = sdpap.param({"print": "no", "numThreads": threads}, False)

    def run():
        dual, y, _, info = sdpap.sdpacall.solve_sdpa(*data, cones, options)
        above, below, matrices = np.split(dual.toarray().ravel(), [count, 2 * count])
        return matrices, above - below, -y.toarray().ravel(), info["iteration"]

    return run


PEERS = {"Clarabel": prepare_clarabel, "SDPA": prepare_sdpa, "SCS": prepare_scs}
