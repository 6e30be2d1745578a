"""Has numba write less LLVM code for a kernel, since writing, parsing and tidying that is half of compiling.

Numba keeps most variables in memory, and takes a tuple of arrays apart for every call. For a mesh and its
guard that is hundreds of instructions a line, all of which LLVM removes again. Like `compiler`, this
overrides private methods. It holds only for kernels, which count no references.
"""

from collections import Counter
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs, must_use_alloca
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Assign
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _Builder(ir.IRBuilder):
    def extract_value(self, whole: Any, index: Any, name: str = "") -> Any:
        """What was put into a tuple needs no instruction to come out again."""
        if isinstance(index, int):
            index = [index]
        source = whole
        while isinstance(source, ir.InsertValue) and len(index) == len(source.indices) == 1:
            if source.indices[0] == index[0]:
                return source.value
            source = source.aggregate
        return super().extract_value(whole, index, name)


class _Lower(Lower):
    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.builder.__class__ = _Builder

    def _find_singly_assigned_variable(self) -> None:
        """Those that need no memory. Numba takes only the ones that stay within one block."""
        blocks = self.func_ir.blocks
        used, defined = compute_use_defs(blocks)
        assignments = Counter(
            one.target.name for block in blocks.values() for one in block.find_insts(Assign)
        )
        home = {name: label for label, names in defined.items() for name in names if assignments[name] == 1}
        dominators = compute_cfg_from_blocks(blocks).dominators()
        # Blocks are written in the order of their labels.
        doubtful = {
            name
            for label, names in used.items()
            for name in names & home.keys()
            if not (home[name] < label and home[name] in dominators.get(label, ()))
        }
        self._singly_assigned_vars = home.keys() - doubtful - must_use_alloca(blocks)
        self._blk_local_varmap: dict[str, Any] = {}

    def delvar(self, name: str) -> None:
        pass

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (place := self._element(array.name, index.name)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        dtype = self.typeof(array.name).dtype
        return self.context.cast(
            self.builder, self.context.unpack_value(self.builder, dtype, place), dtype, result
        )

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (place := self._element(array.name, index.name)) is None:
            return super().lower_setitem(array, index, value, signature)
        dtype = self.typeof(array.name).dtype
        cast = self.context.cast(self.builder, self.loadvar(value.name), self.typeof(value.name), dtype)
        return self.context.pack_value(self.builder, dtype, cast, place)

    def _element(self, array: str, index: str) -> Any:
        """The address of `array[index]`, if that is one element of a contiguous array."""
        kind, index_kind, builder = self.typeof(array), self.typeof(index), self.builder
        kinds = list(index_kind) if isinstance(index_kind, types.BaseTuple) else [index_kind]
        is_plain = (
            isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned and kind.ndim == len(kinds)
        )
        if (
            not (is_plain and all(isinstance(one, types.Integer) for one in kinds))
            or self.context.enable_boundscheck
        ):
            return None
        whole, given, model = self.loadvar(array), self.loadvar(index), self.context.data_model_manager[kind]
        indices = cgutils.unpack_tuple(builder, given) if isinstance(index_kind, types.BaseTuple) else [given]
        offset = None
        for axis, (value, one) in enumerate(zip(indices, kinds, strict=True)):
            place = self.context.cast(builder, value, one, types.intp)
            size = builder.extract_value(model.get(builder, whole, "shape"), axis)
            if one.signed and not (isinstance(one, types.IntegerLiteral) and one.literal_value >= 0):
                place = builder.select(
                    builder.icmp_signed("<", place, place.type(0)), builder.add(place, size), place
                )
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        return builder.gep(model.get(builder, whole, "data"), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "neuropipe_lowering"
    lowering_class = _Lower
