"""Two uses of numba's internals, each of which pays several times over: see docs/benchmarks.md.

- The state passes between compiled functions as one pointer. Numba would pass every field of every array,
  some three hundred arguments a call.
- The kernels are linked, optimised and turned into machine code once, all together. Numba would do so
  for each kernel with all that it calls, and so over and over.

`loop.py` does without this file if a release of numba breaks it.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import cgutils, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.imputils import impl_ret_untracked
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


@register_model(Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return impl_ret_untracked(context, builder, kind.target[index], field)


@intrinsic  # type: ignore[untyped-decorator]
def by_reference(typing: Any, target: Any) -> Any:
    """The tuple, to be read by field name for as long as the calling function runs."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(target)(target), build


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Intermediate code, to be linked into its callers. It is never run by itself."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        pass

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Only the entry point asks for this, and gets every kernel that it needs, each once."""
        needed = [self]
        for library in needed:
            if isinstance(library, _LinkOnlyLibrary):
                needed += (
                    other for other in dict.fromkeys(library._linking_libraries) if other not in needed
                )
        # Numba's own routines come last, since the linker drops one that nothing calls yet.
        for library in sorted(needed[1:], key=lambda library: not isinstance(library, _LinkOnlyLibrary)):
            own = isinstance(library, _LinkOnlyLibrary)
            module = library._final_module if own else library._get_module_for_linking()
            self._final_module.link_in(module, preserve=True)
        self._linking_libraries.clear()
        return super()._get_module_for_linking()


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


# Nothing allocates, and counting references to the state's arrays would cost more than the work.
ENTRY_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
KERNEL_OPTIONS = ENTRY_OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _LinkOnlyCompiler}
