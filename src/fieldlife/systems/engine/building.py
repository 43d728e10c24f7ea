"""The decision diagram of one module, on oxidd."""

import operator
from collections.abc import Iterator, Mapping, Sequence

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from fieldlife.systems.engine.graph import Gate
from fieldlife.systems.engine.native import new_manager, to_table, with_stack_for
from fieldlife.systems.engine.orders import as_written, candidates
from fieldlife.systems.engine.table import Table, TooLargeError
from fieldlife.systems.limits import MOST_NODES

_OPERATORS = {"or": operator.or_, "and": operator.and_, "xor": operator.xor}
_TINY, _SMALL, _LARGE = 2**13, 2**17, 2**22
_ORDERS_TRIED = 3
_MOST_COLLECTIONS = 8


def build(gates: dict[int, Gate], top: int) -> tuple[Table, Sequence[int]]:
    """The table of a module, and the leaf at each of its levels. Raises TooLargeError."""
    if any(gate.k * (len(gate.of) - gate.k) > MOST_NODES for gate in gates.values()):
        raise TooLargeError
    progress: dict[Sequence[int], int] = {}
    for order, budget in _trials(gates, top, progress):
        attempt = _Attempt(gates, order, budget)
        if (table := attempt.run(top)) is not None:
            return table, order
        progress[order] = attempt.steps
        del attempt
    raise TooLargeError


def _trials(
    gates: dict[int, Gate], top: int, progress: Mapping[Sequence[int], int]
) -> Iterator[tuple[Sequence[int], int]]:
    """Orders and budgets, cheapest first. Only the order that has got furthest is given the full budget."""
    yield as_written(gates, top), _TINY
    orders = candidates(gates, top)[:_ORDERS_TRIED]
    yield orders[0], _SMALL
    for order in orders:
        yield order, _LARGE
    yield max(orders, key=progress.__getitem__), MOST_NODES


class _Attempt:
    """One order of the variables, given up when the nodes pass a budget."""

    def __init__(self, gates: dict[int, Gate], order: Sequence[int], budget: int) -> None:
        self.gates = gates
        self.order = order
        self.budget = budget + 4 * len(order)
        # An operation cannot be interrupted except by running out of nodes. With too small a cache it
        # can run for minutes without doing so.
        self.manager = new_manager(BDDManager, len(order), self.budget * 9 // 8, min(budget // 2, 2**22))
        self.collect_at = self.budget // 2 if budget == MOST_NODES else self.budget
        self.collections = 0
        self.steps = 0

    def run(self, top: int) -> Table | None:
        try:
            return with_stack_for(len(self.order), lambda: to_table(self._top(top), len(self.order)))
        except (DDMemoryError, TooLargeError):
            return None

    def _top(self, top: int) -> BDDFunction:
        last_user = {member: node for node, gate in self.gates.items() for member in gate.of}
        built = {leaf: self.manager.var(level) for level, leaf in enumerate(self.order)}
        for node, gate in self.gates.items():
            built[node] = self._function(gate, [built[member] for member in gate.of])
            for member in gate.of:
                if last_user[member] == node:
                    built.pop(member, None)
        return built[top]

    def _function(self, gate: Gate, of: list[BDDFunction]) -> BDDFunction:
        if gate.table is not None:
            return self._composed(gate.table, of)
        if gate.kind == "not":
            return self._checked(~of[0])
        # Deepest first: a member that lies above the result so far is joined without rebuilding it.
        of.sort(key=lambda function: function.node_level() or 0, reverse=True)
        if gate.kind == "vote":
            return self._vote(gate.k, of)
        result = of[0]
        for member in of[1:]:
            result = self._checked(_OPERATORS[gate.kind](member, result))
        return result

    def _composed(self, table: Table, of: list[BDDFunction]) -> BDDFunction:
        nodes = [self.manager.false(), self.manager.true()]
        for level, high, low in table.nodes():
            nodes.append(self._checked(of[level].ite(nodes[high], nodes[low])))
        return nodes[table.root]

    def _vote(self, k: int, of: list[BDDFunction]) -> BDDFunction:
        at_least = [self.manager.true()] + [self.manager.false()] * k
        for done, member in enumerate(of, 1):
            for count in range(min(done, k), max(0, k - 1 - (len(of) - done)), -1):
                at_least[count] = member.ite(at_least[count - 1], at_least[count])
            self._checked(member)
        return at_least[k]

    def _checked(self, result: BDDFunction) -> BDDFunction:
        """Count one more step, or give up.

        Near its capacity oxidd collects garbage in a thread of its own. That counts as passing the
        budget, so that which order wins, and with it the last digit of a result, never depends on timing.
        """
        nodes = self.manager.approx_num_inner_nodes()
        if nodes > self.budget or self.manager.gc_count() > self.collections:
            raise TooLargeError
        self.steps += 1
        if nodes > self.collect_at and self.collections < _MOST_COLLECTIONS:
            self.manager.gc()
            self.collections += 1
            self.collect_at = (self.manager.num_inner_nodes() + self.budget) // 2
        return result
