"""The decision diagram of one module, on oxidd."""

from functools import reduce

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from fieldlife.systems.engine.graph import Gate, members_first
from fieldlife.systems.engine.native import new_manager, to_table, with_stack_for
from fieldlife.systems.engine.table import Table, TooLargeError
from fieldlife.systems.limits import MOST_NODES


def build(gates: dict[int, Gate], top: int) -> tuple[Table, list[int]]:
    """The table of a module, and the leaf at each of its levels."""
    size: dict[int, int] = {}
    for node, gate in gates.items():
        size[node] = sum(size.get(member, 1) for member in gate.of)
    largest = {n: g._replace(of=tuple(sorted(g.of, key=lambda m: -size.get(m, 1)))) for n, g in gates.items()}
    for capacity in (2**14, 2**21, MOST_NODES):
        for view in (gates, largest):
            order = [node for node in members_first(view, top) if node not in gates]
            try:
                return with_stack_for(len(order), lambda: _attempt(gates, top, order, capacity)), order
            except DDMemoryError:
                continue
    raise TooLargeError


def _attempt(gates: dict[int, Gate], top: int, order: list[int], capacity: int) -> Table:
    manager = new_manager(BDDManager, len(order), capacity, capacity // 8)
    built = {leaf: manager.var(level) for level, leaf in enumerate(order)}
    for node, gate in gates.items():
        built[node] = _function(manager, gate, [built[member] for member in gate.of])
    return to_table(built[top], len(order))


def _function(manager: BDDManager, gate: Gate, of: list[BDDFunction]) -> BDDFunction:
    if gate.table is not None:
        nodes = [manager.false(), manager.true()]
        for level, high, low in gate.table.nodes():
            nodes.append(of[level].ite(nodes[high], nodes[low]))
        return nodes[gate.table.root]
    of.sort(key=lambda function: -(function.node_level() or 0))
    if gate.kind == "not":
        return ~of[0]
    if gate.kind == "vote":
        row = [manager.true()] + [manager.false()] * gate.k
        for done, member in enumerate(of, 1):
            for j in range(min(done, gate.k), max(0, gate.k - (len(of) - done) - 1), -1):
                row[j] = member.ite(row[j - 1], row[j])
        return row[gate.k]
    return reduce(
        {"or": BDDFunction.__or__, "and": BDDFunction.__and__, "xor": BDDFunction.__xor__}[gate.kind], of
    )
