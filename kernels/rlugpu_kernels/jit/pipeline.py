"""A faster compiler pipeline, built on numba's private names. Without them numba's own is used.

numba optimises and assembles each function, and then again inside every caller. Here a helper is
only translated, and the kernel that calls it does the rest once. Array indices do not wrap
around, so **a kernel must never use a negative index**; NUMBA_BOUNDSCHECK=1 checks that too.
"""

from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils, config, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower

# Kernels have no closures, array expressions or unrolled literals.
_UNNEEDED_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)
_OVERRIDDEN = {
    JITCodeLibrary: ("_optimize_functions", "_optimize_final_module", "_finalize_final_module"),
    Lower: ("lower_getitem", "lower_setitem"),
    typed_passes.NativeLowering: ("lowering_class",),
    binding: ("create_pipeline_tuning_options", "create_pass_builder"),
}
if not all(hasattr(owner, name) for owner, names in _OVERRIDDEN.items() for name in names):
    raise AttributeError("numba compiles in another way")


class _KernelLibrary(JITCodeLibrary):
    """Runs LLVM's optimiser once, on a kernel linked with all its helpers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:  # so that it may be specialised
                function.linkage = binding.Linkage.internal
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.loop_unrolling = False  # sparse loops are short, and would only gain branches
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)

    def serialize_using_object_code(self) -> Any:
        """Store stubs in place of the bitcode, which is slow to load and is never linked to."""
        self._shared_module = binding.parse_assembly(
            "\n".join(
                f'define void @"{function.name}"() {{ ret void }}'
                for function in self._final_module.functions
                if function.linkage == binding.Linkage.external and not function.is_declaration
            )
        )
        return super().serialize_using_object_code()


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """Do nothing: a helper is optimised as part of each kernel that calls it."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _DirectLower(Lower):
    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, call: Any) -> Any:
        if (pointer := self._entry(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, call)
        dtype = self.typeof(array.name).dtype
        entry = self.context.unpack_value(self.builder, dtype, pointer)
        return self.context.cast(self.builder, entry, dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, call: Any) -> Any:
        if (pointer := self._entry(array, index)) is None:
            return super().lower_setitem(array, index, value, call)
        dtype = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, dtype, self._cast_var(value, dtype), pointer)

    def _entry(self, array: Any, index: Any) -> Any:
        """The address of one number in a row-major array, or None for any other indexing."""
        context, builder = self.context, self.builder
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = tuple(index_kind) if is_tuple else (index_kind,)
        if not (
            isinstance(kind, types.Array)
            and (kind.layout, kind.ndim) == ("C", len(kinds))
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and all(isinstance(axis_kind, types.Integer) for axis_kind in kinds)
        ):
            return None
        field, whole = context.data_model_manager[kind].get_field_position, self.loadvar(array.name)
        indices, offset = self.loadvar(index.name), None
        for axis, axis_kind in enumerate(kinds):
            at = builder.extract_value(indices, axis) if is_tuple else indices
            at = context.cast(builder, at, axis_kind, types.intp)
            length = builder.extract_value(whole, [field("shape"), axis])
            if config.BOUNDSCHECK:
                cgutils.do_boundscheck(context, builder, at, length, axis)
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(builder.extract_value(whole, field("data")), [offset], inbounds=True)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(typed_passes.NativeLowering):
    _name = "rlugpu_lowering"
    lowering_class = _DirectLower

    def run_pass(self, state: Any) -> bool:
        is_helper, name = state.flags.no_cpython_wrapper, state.func_id.func_qualname
        library = _HelperLibrary if is_helper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), name)
        state.library.enable_object_caching()
        if not is_helper:
            return super().run_pass(state)
        state.flags.no_compile = True
        super().run_pass(state)
        # numba keys functions by their entry point. A helper has none, so use a unique builtin.
        state.cr = state.cr._replace(cfunc=object().__sizeof__)
        state.targetctx.insert_user_function(state.cr.cfunc, state.cr.fndesc, [state.library])
        return True


class LeanCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LeanLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step not in _UNNEEDED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]
