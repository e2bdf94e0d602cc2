"""One peer on one graph, in an environment that has the peer and not lambdastar's solver.

It reads {"peer", "edges", "size"} as JSON, and prints the value and the seconds that the call alone took.
"""

import json
import signal
import sys
import time


def sage(task: dict) -> object:
    import sage.all__sagemath_graphs
    import sage.all__sagemath_polyhedra  # noqa: F401
    from sage.graphs.graph import Graph

    graph = Graph([list(range(task["size"])), list(map(tuple, task["edges"]))], format="vertices_and_edges")
    return graph.fractional_chromatic_index if task["peer"] == "index" else graph.fractional_chromatic_number


def enumeration(task: dict) -> object:
    import cvxpy as cp
    import networkx as nx
    from scipy.sparse import coo_matrix

    graph = nx.empty_graph(task["size"])
    graph.add_edges_from(task["edges"])

    def solve() -> float:
        cells = [(1, v, j) for j, schedule in enumerate(nx.find_cliques(nx.complement(graph))) for v in schedule]
        ones, rows, columns = zip(*cells, strict=True)
        serves = coo_matrix((ones, (rows, columns))).tocsr()
        share = cp.Variable(serves.shape[1], nonneg=True)
        return cp.Problem(cp.Minimize(cp.sum(share)), [serves @ share >= 1]).solve(solver=cp.HIGHS)

    return solve


if __name__ == "__main__":
    task = json.load(sys.stdin)
    call = enumeration(task) if task["peer"] == "enumeration" else sage(task)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(task["seconds"])
    began = time.perf_counter()
    print(call(), time.perf_counter() - began)
