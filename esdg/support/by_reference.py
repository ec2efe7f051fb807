"""Tools that keep large kernels quick to compile, by giving LLVM less code to work through.

numba passes a tuple as one argument for each word in it, and an array has seven. A graph and a search together would
come to over 250 arguments in every call. `by_reference` makes each of them one pointer.

numba also compiles a new loop wherever an array is filled or copied, and copies a record byte by byte. `fill`,
`copy_array` and `copy_record` are one call each.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_Class = TypeVar("_Class", bound=type)


def by_reference(cls: _Class) -> _Class:
    """Have compiled code take the instances of a NamedTuple class by pointer. Python sees an ordinary NamedTuple.

    The fields are laid out on the stack when Python calls a kernel. Compiled code can read them by name and pass the
    pointer on. It cannot make or unpack such a tuple. It must not return any of the tuple's arrays to Python, as their
    references are not counted.
    """

    @typeof_impl.register(cls)
    def type_of(value: Any, _: Any) -> _Reference:
        return _Reference(cls.__name__, value._fields, tuple(map(typeof, value)))

    return cls


class _Reference(types.Type):
    """The numba type of a pointer to a NamedTuple's fields."""

    def __init__(self, class_name: str, fields: tuple[str, ...], members: tuple[Any, ...]) -> None:
        self.fields = fields
        self.members = members
        described = ", ".join(f"{field}: {member}" for field, member in zip(fields, members, strict=True))
        super().__init__(f"{class_name}&({described})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    """A pointer to a struct. A field that is itself `by_reference` lies within that struct."""

    def __init__(self, manager: Any, reference: _Reference) -> None:
        layout = []
        for member in reference.members:
            value_type = manager.lookup(member).get_value_type()
            layout.append(value_type.pointee if isinstance(member, _Reference) else value_type)
        super().__init__(manager, reference, ir.LiteralStructType(layout).as_pointer())

    def from_argument(self, builder: Any, argument: Any) -> Any:
        """Tell LLVM that the whole struct can be read at any time. Otherwise it leaves many loads inside loops."""
        target_data = cpu_target.target_context.target_data
        argument.attributes.dereferenceable = argument.type.pointee.get_abi_size(target_data)
        argument.attributes.align = argument.type.pointee.get_abi_alignment(target_data)
        return argument


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, field: str) -> Any:
        return reference.members[reference.fields.index(field)] if field in reference.fields else None


@lower_getattr_generic(_Reference)
def _get_field(context: Any, builder: Any, reference: _Reference, pointer: Any, field: str) -> Any:
    position = reference.fields.index(field)
    address = cgutils.gep_inbounds(builder, pointer, 0, position)
    if isinstance(reference.members[position], _Reference):
        return address
    return _load_constant(builder, address)


def _load_constant(builder: Any, address: Any) -> Any:
    """Emit a load that LLVM may move out of loops, as no store changes the value. That holds only word by word."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(ir.Undefined)
    for position in range(len(kind)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, address, 0, position))
        value = builder.insert_value(value, part, position)
    return value


@unbox(_Reference)
def _unbox(reference: _Reference, instance: Any, unboxer: Any) -> NativeValue:
    pointer = cgutils.alloca_once(unboxer.builder, unboxer.context.get_value_type(reference).pointee)
    _lay_out(reference, instance, pointer, unboxer)
    return NativeValue(pointer, is_error=unboxer.pyapi.c_api_error())


def _lay_out(kind: Any, instance: Any, address: Any, unboxer: Any) -> None:
    """Emit code that writes a Python object to an address. The caller's tuple keeps the arrays alive."""
    builder = unboxer.builder
    if isinstance(kind, _Reference | types.BaseTuple):
        for position, member in enumerate(kind.members if isinstance(kind, _Reference) else kind):
            item = unboxer.pyapi.tuple_getitem(instance, position)
            _lay_out(member, item, cgutils.gep_inbounds(builder, address, 0, position), unboxer)
    elif isinstance(kind, types.Array):
        signature = ir.FunctionType(cgutils.int32_t, [instance.type, cgutils.voidptr_t])
        adapt = cgutils.get_or_insert_function(builder.module, signature, "numba_adapt_ndarray")
        builder.call(adapt, [instance, builder.bitcast(address, cgutils.voidptr_t)])
    else:
        builder.store(unboxer.unbox(kind, instance).value, address)


@intrinsic
def fill(typing: Any, array: Any, value: Any) -> Any:
    """fill(array, value): set every element of a contiguous array of integers or booleans."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = context.make_array(array)(context, builder, args[0])
        element = context.cast(builder, args[1], value, array.dtype)
        element = context.get_value_as_data(builder, array.dtype, element)
        builder.call(_fill_loop(builder.module, element.type), [target.data, target.nitems, element])
        return context.get_dummy_value()

    return (types.void(array, value), emit) if array.is_contig else None


def _fill_loop(module: Any, element_type: Any) -> Any:
    """Return the LLVM function that fills arrays of one element type. All callers in a kernel share one copy of it."""
    signature = ir.FunctionType(ir.VoidType(), [element_type.as_pointer(), cgutils.intp_t, element_type])
    function = cgutils.get_or_insert_function(module, signature, f"esdg_fill_{element_type}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        data, count, element = function.args
        builder = ir.IRBuilder(function.append_basic_block())
        with cgutils.for_range(builder, count) as loop:
            builder.store(element, builder.gep(data, [loop.index], inbounds=True))
        builder.ret_void()
    return function


@intrinsic
def copy_array(typing: Any, source: Any, into: Any) -> Any:
    """copy_array(source, into): fill the array `into` from the start of another of its type, which is no shorter."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        origin, target = (context.make_array(into)(context, builder, each) for each in args)
        cgutils.raw_memcpy(builder, target.data, origin.data, target.nitems, target.itemsize)
        return context.get_dummy_value()

    return (types.void(source, into), emit) if source == into and into.is_contig else None


@intrinsic
def copy_record(typing: Any, source: Any, into: Any) -> Any:
    """copy_record(source, into): overwrite the record `into` with another of its type."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cgutils.raw_memcpy(builder, args[1], args[0], cgutils.intp_t(1), into.size)
        return context.get_dummy_value()

    return (types.void(source, into), emit) if source == into else None
