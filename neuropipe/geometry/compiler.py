"""Spares numba the work that our kernels do not need, when they are compiled and when they are loaded.

Left alone, it optimises every helper three times and makes machine code for it, which no one calls, and then
does all that again in each caller. Here a kernel is optimised once, with all its helpers. These classes
override private methods of numba, so the tests run them on the oldest version allowed and on the newest.
"""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from graphlib import TopologicalSorter
from pathlib import Path
from types import BuiltinFunctionType
from typing import Any, ClassVar

from llvmlite.binding import Linkage, create_new_module_pass_manager
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typed_passes import NativeLowering
from numba.core.types import Function

from neuropipe.core.compiling import start_compiling
from neuropipe.core.locks import try_lock
from neuropipe.geometry.lowering import LeanLowering

_NEEDLESS = {
    "with_lifting", "inline_closure_likes", "make_function_op_code_to_jit_function", "inline_inlinables",
    "rewrite_semantic_constants", "dead_branch_prune", "Rewrite dynamic raises", "find_literally",
    "literal_unroll", "LiteralPropagation", "nopython_rewrites", "dump_parfor_diagnostics",
}  # fmt: skip
"""Numba's passes for `with`, closures, `literally` and whole-array expressions, which no kernel may use."""


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy what numba wrote, which then is a fraction as long in each place where it is copied."""
        module.data_layout = self._codegen._data_layout
        passes = create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_dead_code_elimination_pass()
        passes.run(module, self._codegen._pass_builder())


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        libraries = self._linking_libraries
        # The linker drops a function that nothing calls yet, so each has to come after all its callers.
        needs = {library: getattr(library, "needed", ()) for library in libraries}
        for library in libraries:
            libraries += [other for other in needs[library] if other not in needs]
            needs |= {other: getattr(other, "needed", ()) for other in needs[library]}
        libraries[:] = reversed(list(TopologicalSorter(needs).static_order()))
        super().finalize()

    def _optimize_final_module(self) -> None:
        # LLVM may then drop the many parts of each array that a helper is handed and never reads.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        # Higher levels take longer, and make kernels that are no faster.
        passes, builder = self._codegen._module_pass_manager(opt=1, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _WithoutEngine:
    """Stands for the code generator, where that would look for machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _HelperLibrary(_Library):
    """Holds one function, and the list of the libraries that it has `needed`."""

    @property
    def codegen(self) -> Any:
        return _WithoutEngine(self._codegen)

    def finalize(self) -> None:
        self.needed = list(dict.fromkeys(self._linking_libraries))
        self._finalized = True


class _RememberingTypes:
    """Stands for the typing context, which would search all its rules again for each `+` and `<`."""

    known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, kinds: Any, named: Any) -> Any:
        if named or not isinstance(function, BuiltinFunctionType | Function):
            return self._context.resolve_function_type(function, kinds, named)
        if self.known.get(key := (function, *kinds)) is None:
            self.known[key] = self._context.resolve_function_type(function, kinds, named)
        return self.known[key]


class KernelCompiler(Compiler):
    library_class: type = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        self.state.typingctx = _RememberingTypes(self.state.typingctx)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [
            (LeanLowering if step is NativeLowering else step, purpose)
            for step, purpose in pipeline.passes
            if step.name() not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]


class HelperCompiler(KernelCompiler):
    library_class = _HelperLibrary


class KernelCache(FunctionCache):
    """Lets one process compile a kernel, while any other that needs it waits and then loads it."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._lock_name, self._held = f"{function.__qualname__}.lock", ExitStack()

    def compile_by(self, compile_kernel: Callable[[Any], Any], signature: Any) -> Any:
        """Numba's `compile` of the kernel, with the lock released however that ends."""
        with global_compiler_lock, self._held:
            return compile_kernel(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._load(signature, context)
        if found is None:
            start_compiling()
            # The lock only saves work, and in a shared cache its file may be another user's.
            with suppress(OSError):
                self._impl.locator.ensure_cache_path()
                self._held.enter_context(try_lock(Path(self.cache_path, self._lock_name), wait=True))
            found = self._load(signature, context)
        return found

    def _load(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, which takes half a second.
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
