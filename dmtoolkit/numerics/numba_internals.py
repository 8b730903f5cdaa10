"""Everything that reaches into numba below its public interface. Nothing else in the package does.

You need not read this to understand any model or sampler. Each part stays because numba's public
means cost more than 15%, or can't do the job; docs/architecture.md has the measurements.

1. Records by address. numba passes a named tuple by value, as seven or more words for each array
   in it, and copies them at every call. Its `structref` needs the reference counting that we
   switch off, and a `jitclass` can't be cached. A record may also hold the address of a hook.
2. Calls to LAPACK by name. numba can't cache code that holds a function's address, and
   `numpy.linalg` allocates its results.
3. A cache that reads a folder which it can't write to, as a hub's shared one should be.
4. Inner functions without machine code of their own. numba optimises and compiles a function once
   by itself, and again within everything that calls it. So it punishes small, named functions.

tests/numerics/test_numba_internals.py tries each part by itself. If a new numba breaks one, that
test names it.
"""

import zlib
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba import extending, types
from numba.core import caching, cgutils, codegen, compiler, errors, serialize, sigutils
from numba.core.base import BaseContext
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.typing.templates import AttributeTemplate, Signature

NO_REFERENCE_COUNTS = {"_nrt": False}  # an option for `njit`

CompileError = errors.NumbaError

# ---- 1. Records by address

_WORD = ir.IntType(64)


class Member(NamedTuple):
    """Where compiled code finds one field, in a record's table of 64-bit words."""

    kind: types.Type
    word: int  # an array has its address here and then its shape; a variable has its address
    is_variable: bool = False


class RecordType(types.Type):
    """A record as numba sees it. In machine code it is only the address of its table."""

    def __init__(self, title: str, members: Mapping[str, Member]) -> None:
        self.title, self.members = title, members
        fields = (f"{name}: {'*' * it.is_variable}{it.kind}" for name, it in members.items())
        super().__init__(f"{title}({', '.join(fields)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return self.title, (zlib.crc32(self.name.encode()),)  # keeps symbols short


extending.register_model(RecordType)(extending.models.OpaqueModel)


@extending.infer_getattr
class _MemberTypes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> types.Type | None:
        return record.members[name].kind if name in record.members else None


@extending.unbox(RecordType)
def _unbox(_record: RecordType, instance: ir.Value, call: Any) -> extending.NativeValue:
    number = call.pyapi.object_getattr_string(instance, "table_address")
    address = call.pyapi.long_as_voidptr(number)
    call.pyapi.decref(number)
    return extending.NativeValue(address)


def _load_word(builder: ir.IRBuilder, table: ir.Value, word: int, kind: ir.Type) -> ir.Value:
    place = builder.gep(builder.bitcast(table, _WORD.as_pointer()), [_WORD(word)])
    value = builder.load(builder.bitcast(place, kind.as_pointer()))
    # The table never changes. Saying so lets loops that write to arrays be vectorised.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@extending.lower_getattr_generic(RecordType)
def _read(
    context: BaseContext, builder: ir.IRBuilder, record: RecordType, table: ir.Value, name: str
) -> ir.Value:
    from numba.np.arrayobj import populate_array  # slow to import, and needed only to compile

    kind, word, is_variable = record.members[name]
    if is_variable:
        return builder.load(_load_word(builder, table, word, ir.DoubleType().as_pointer()))
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", _load_word(builder, table, word, _WORD), _WORD(0))
    if not isinstance(kind, types.Array):
        return _load_word(builder, table, word, context.get_value_type(kind))
    item = context.get_data_type(kind.dtype)
    data = _load_word(builder, table, word, item.as_pointer())
    shape = [_load_word(builder, table, word + 1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    populate_array(array, data, shape, strides, strides[-1], None)
    return array._getvalue()


@extending.lower_setattr_generic(RecordType)
def _write(
    _context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    values: tuple[ir.Value, ir.Value],
    name: str,
) -> None:
    record, (table, value) = signature.args[0], values
    if not record.members[name].is_variable:
        raise TypeError(
            f"{record.title}.{name} can't be given a new value. If it is an array, set its entries."
        )
    place = _load_word(builder, table, record.members[name].word, ir.DoubleType().as_pointer())
    builder.store(value, place)


def address_of(function: Dispatcher, signature: Signature) -> int:
    """Where a compiled function starts. It must have been compiled for this signature."""
    return int(types.CompileResultWAP(function.overloads[signature.args]).address)


@extending.intrinsic
def _call_address(_context: object, _function: types.Type, _argument: types.Type) -> object:
    def generate(
        _context: BaseContext, builder: ir.IRBuilder, _signature: Signature, values: list[ir.Value]
    ) -> ir.Value:
        function, argument = values
        kind = ir.FunctionType(ir.DoubleType(), [_WORD]).as_pointer()
        return builder.call(builder.inttoptr(function, kind), [argument])

    return types.float64(types.int64, types.int64), generate


# Calls the function at an address from `address_of`, which takes one record and returns a float.
call_address: Callable[[int, object], float] = _call_address


# ---- 2. Calls to LAPACK by name


def link_fortran(library: str, name: str) -> None:
    """Let `call_fortran` find one of the routines that SciPy ships."""
    address = extending.get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    llvm.add_symbol(f"dmtoolkit_{name}", address)


@extending.intrinsic(prefer_literal=True)
def _call_fortran(_context: object, name: types.Type, arguments: types.Tuple) -> object:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _signature: Signature, values: list[ir.Value]
    ) -> ir.Value:
        pointers, last_integer = [], None
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                # A letter is passed as an integer too: its first byte, little-endian.
                narrow = context.cast(builder, value, kind, types.int32)
                pointer = last_integer = cgutils.alloca_once_value(builder, narrow)
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        symbol = f"dmtoolkit_{name.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
        return builder.load(last_integer)

    return (types.int32(name, arguments), generate) if isinstance(name, types.Literal) else None


# Calls a routine, passing numbers by reference; returns its last integer argument afterwards.
call_fortran: Callable[[str, tuple[object, ...]], int] = _call_fortran


# ---- 3. A cache of our own


class Store(Protocol):
    """Where one function's machine code is kept, by the types of its arguments."""

    def load(self, arguments: str) -> object | None: ...

    def save(self, arguments: str, content: bytes) -> None: ...


class _Cache(caching.NullCache):
    def __init__(self, store: Store) -> None:
        self._store = store

    def load_overload(self, signature: Signature, context: BaseContext) -> object | None:
        # numba's own cache also imports the whole compiler here, which is a third of a later fit.
        rtsys.initialize(context)
        parts = self._store.load(spell(signature))
        return (
            compiler.CompileResult._rebuild(context, *parts) if isinstance(parts, tuple) else None
        )

    def save_overload(self, signature: Signature, result: compiler.CompileResult) -> None:
        if not result.library.has_dynamic_globals:  # addresses differ in the next process
            self._store.save(spell(signature), serialize.dumps(result._reduce()))


def cache_in(store: Store, function: Dispatcher) -> None:
    function._cache = _Cache(store)


def spell(signature: Signature) -> str:
    arguments, _ = sigutils.normalize_signature(signature)
    return str(tuple(map(str, arguments)))


def is_compiling_another() -> bool:
    """Whether this thread is in the midst of compiling some function already."""
    return bool(global_compiler_lock.is_locked())


def processor() -> tuple[str, str, str]:
    """The system, the processor and its features, for which machine code is being made."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


# ---- 4. Inner functions without machine code of their own


class _UnfinishedLibrary(codegen.JITCodeLibrary):
    """A function's LLVM code, which is left to be optimised and compiled within its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> SimpleNamespace:
        return SimpleNamespace(set_env=lambda name, environment: None)


class _InnerCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[object]:
        name = self.state.func_id.func_qualname
        self.state.library = _UnfinishedLibrary(self.state.targetctx.codegen(), name)
        return list(super().define_pipelines())


# Options for `njit`, for a function that nothing but other compiled functions will call.
INNER_ONLY = {
    "pipeline_class": _InnerCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
