"""Arithmetic that is recorded as a graph, whose nodes live as long as something uses them.

Each node has a fingerprint: its value at secret points. Nodes with one fingerprint are one node.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.ref cimport PyObject

from .doors cimport require
from .residues cimport Modulus, add, inverse, modulus, mul, power, sub, u64
from .steps cimport ADD, CONSTANT, INVERT, MULTIPLY, POWER, SUBTRACT, VARIABLE

cdef enum:
    # The first two points are modulo one prime, so a constant has the same value at both.
    POINTS = 3
    FIRST_BUCKETS = 256


@cython.final
cdef class Primes:
    """The two primes of a fingerprint in characteristic zero."""

    cdef Modulus moduli[POINTS]

    def __cinit__(self, u64 first, u64 second):
        require(1 < first < 2**63 and 1 < second < 2**63, "primes below 2^63")
        self.moduli[0] = modulus(first)
        self.moduli[1] = modulus(first)
        self.moduli[2] = modulus(second)

    def residues(self, first, second, third):
        """Return the fingerprint whose values at the three points are these integers."""
        cdef Residues result = blank(self)
        result.values[0] = first % self.moduli[0].p
        result.values[1] = second % self.moduli[1].p
        result.values[2] = third % self.moduli[2].p
        return result


@cython.final
@cython.no_gc
@cython.freelist(64)
cdef class Residues:
    """The values of a function at three points, with the operators of a field."""

    cdef u64 values[POINTS]
    cdef Primes primes

    def __add__(self, Residues other not None):
        cdef Residues result = blank(self.primes)
        for k in range(POINTS):
            result.values[k] = add(self.values[k], other.values[k], self.primes.moduli[k].p)
        return result

    def __sub__(self, Residues other not None):
        cdef Residues result = blank(self.primes)
        for k in range(POINTS):
            result.values[k] = sub(self.values[k], other.values[k], self.primes.moduli[k].p)
        return result

    def __mul__(self, Residues other not None):
        cdef Residues result = blank(self.primes)
        for k in range(POINTS):
            result.values[k] = mul(self.values[k], other.values[k], self.primes.moduli[k])
        return result

    def __invert__(self):
        cdef Residues result = blank(self.primes)
        for k in range(POINTS):
            if self.values[k] == 0:
                raise ZeroDivisionError
            result.values[k] = inverse(self.values[k], self.primes.moduli[k].p)
        return result

    def __pow__(self, exponent, _):
        require(exponent > 0, "a positive exponent")
        cdef Residues result = blank(self.primes)
        cdef u64 reduced
        for k in range(POINTS):
            # Fermat's theorem shortens the exponent, which must stay positive for the base zero.
            reduced = (exponent - 1) % (self.primes.moduli[k].p - 1) + 1
            result.values[k] = power(self.values[k], reduced, self.primes.moduli[k])
        return result

    def __bool__(self):
        return (self.values[0] | self.values[1] | self.values[2]) != 0

    def __eq__(self, Residues other not None):
        for k in range(POINTS):
            if self.values[k] != other.values[k]:
                return False
        return True

    def __hash__(self):
        return <Py_hash_t>self.values[0]

    def is_constant(self):
        return self.values[0] == self.values[1]


cdef inline Residues blank(Primes primes):
    cdef Residues result = Residues.__new__(Residues)
    result.primes = primes
    return result


@cython.final
@cython.no_gc
cdef class Graph:
    """The nodes of one field that are alive, by their fingerprints. It owns none of them."""

    cdef PyObject** buckets
    cdef size_t size
    cdef size_t count
    cdef list dropped
    cdef bint is_dropping
    cdef bint merges
    cdef size_t made

    def __cinit__(self, *, bint merges=True):
        """Unless it ``merges``, each step gives a new node."""
        self.merges = merges
        self.dropped = []
        self.resize(FIRST_BUCKETS)

    def __dealloc__(self):
        PyMem_Free(self.buckets)

    def __len__(self):
        return self.count

    def variable(self, index, fingerprint):
        return self.node(VARIABLE, None, None, index, fingerprint)

    def constant(self, scalar, fingerprint):
        return self.node(CONSTANT, None, None, scalar, fingerprint)

    cdef Node node(self, int operation, Node first, Node second, object argument, object fingerprint):
        self.made += 1
        cdef size_t key = <size_t>hash(fingerprint) if self.merges else self.made
        cdef Py_ssize_t depth = 0
        if first is not None:
            depth = first.depth + 1
        if second is not None:
            depth = max(depth, second.depth + 1)
        cdef Node node = self.find(key, fingerprint)
        if node is None:
            if self.count >= self.size:
                self.resize(2 * self.size)
            node = Node.__new__(Node)
            node.fingerprint = fingerprint
            node.key = key
            node.graph = self
            self.link(node)
            self.count += 1
        elif node.depth <= depth:
            return node
        # The shallower step serves from now on. It cannot depend on the node, so no circle forms.
        former = (node.first, node.second) if node.first is not None else None
        node.operation = operation
        node.depth = depth
        node.first = first
        node.second = second
        node.argument = argument
        del former
        return node

    cdef Node find(self, size_t key, object fingerprint):
        cdef Node candidate
        cdef PyObject* entry = self.buckets[self.bucket(key)]
        while entry != NULL:
            candidate = <Node>entry
            if candidate.key == key and candidate.fingerprint == fingerprint:
                return candidate
            entry = candidate.following
        return None

    cdef inline size_t bucket(self, size_t key) noexcept:
        return (key * 0x9E3779B97F4A7C15ULL >> 24) & (self.size - 1)

    cdef inline void link(self, Node node) noexcept:
        cdef size_t k = self.bucket(node.key)
        node.following = self.buckets[k]
        self.buckets[k] = <PyObject*>node

    cdef int resize(self, size_t size) except -1:
        cdef PyObject** old = self.buckets
        cdef size_t old_size = self.size
        cdef PyObject* entry
        cdef PyObject* following
        cdef PyObject** grown = <PyObject**>PyMem_Calloc(size, sizeof(PyObject*))
        if grown == NULL:
            raise MemoryError
        self.buckets = grown
        self.size = size
        for k in range(old_size):
            entry = old[k]
            while entry != NULL:
                following = (<Node>entry).following
                self.link(<Node>entry)
                entry = following
        PyMem_Free(old)
        return 0


@cython.final
@cython.no_gc
cdef class Node:
    """A value with the step that gave it. It has the operators of a field."""

    cdef int operation
    cdef Py_ssize_t depth
    cdef Node first
    cdef Node second
    cdef object argument  # an index, a constant or an exponent
    cdef Graph graph
    cdef size_t key
    cdef PyObject* following  # in its bucket
    cdef readonly object fingerprint
    cdef public object formula

    def __dealloc__(self):
        cdef Graph graph = self.graph
        if graph is None:
            return
        cdef PyObject** entry = &graph.buckets[graph.bucket(self.key)]
        while entry[0] != <PyObject*>self:
            entry = &(<Node>entry[0]).following
        entry[0] = self.following
        graph.count -= 1
        # The operands wait in a list, since a long chain would overflow the stack.
        graph.dropped.append(self.first)
        graph.dropped.append(self.second)
        self.first = None
        self.second = None
        if not graph.is_dropping:
            graph.is_dropping = True
            while graph.dropped:
                graph.dropped.pop()
            graph.is_dropping = False

    def __add__(self, Node other not None):
        return self.graph.node(ADD, self, other, None, self.fingerprint + other.fingerprint)

    def __sub__(self, Node other not None):
        return self.graph.node(SUBTRACT, self, other, None, self.fingerprint - other.fingerprint)

    def __mul__(self, Node other not None):
        return self.graph.node(MULTIPLY, self, other, None, self.fingerprint * other.fingerprint)

    def __invert__(self):
        return self.graph.node(INVERT, self, None, None, ~self.fingerprint)

    def __pow__(self, exponent, _):
        return self.graph.node(POWER, self, None, exponent, self.fingerprint ** exponent)

    def __bool__(self):
        return bool(self.fingerprint)


def record(recorder, list nodes):
    """Give a recorder the steps that these nodes need, and return the nodes' numbers in it."""
    cdef dict numbers = {}
    cdef list waiting = list(reversed(nodes))
    cdef Node node
    while waiting:
        node = <Node?>waiting[len(waiting) - 1]
        require(node is not None and node.graph is not None, "nodes of a graph")
        if node in numbers:
            waiting.pop()
        elif node.first is not None and node.first not in numbers:
            waiting.append(node.first)
        elif node.second is not None and node.second not in numbers:
            waiting.append(node.second)
        else:
            numbers[node] = record_step(recorder, node, numbers)
    return [numbers[node] for node in nodes]


cdef record_step(recorder, Node node, dict numbers):
    if node.operation == VARIABLE:
        return recorder.variable(node.argument)
    if node.operation == CONSTANT:
        return recorder.scalar(node.argument)
    if node.operation == POWER:
        return recorder.power(numbers[node.first], node.argument)
    if node.operation == INVERT:
        return recorder.invert(numbers[node.first])
    return recorder.record(node.operation, numbers[node.first], numbers[node.second])


# The arithmetic of Sage's elements that hold a node. As methods in Python it costs twice as much.


def element_sum(first, second):
    return element_like(first, first._node + second._node)


def element_difference(first, second):
    return element_like(first, first._node - second._node)


def element_product(first, second):
    return element_like(first, first._node * second._node)


cpdef element_like(element, Node node):
    """Return the element with this node, in the field of another."""
    kind = type(element)
    result = kind.__new__(kind)
    result._set_parent(element.parent())
    result._node = node
    return result
