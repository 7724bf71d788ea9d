"""Optimizing a whole call tree once, in place of once at each of its levels.

numba optimizes every function and turns it into machine code, together with all that it calls. For
a function that only compiled code calls, that work is thrown away. A `DeferredLibrary` merely
collects LLVM code, and is finished only when something asks for its machine code.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary


class DeferredLibrary(JITCodeLibrary):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self._environments: dict[str, Any] = {}
        self.exported = ""  # a linked function that must stay callable from outside

    @property
    def codegen(self) -> Any:
        return self._codegen if self._finalized else _Waiting(self)

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def add_linking_library(self, library: Any) -> None:
        self._linking_libraries.append(library)

    def get_pointer_to_function(self, name: str) -> int:
        if not self._finalized and all(f.name != name for f in self._final_module.functions):
            return 0  # numba asks for a Python entry point even where it made none
        return super().get_pointer_to_function(name)

    def finalize(self) -> None:
        linked, self._linking_libraries = self._call_tree(), []
        for library in linked:
            if _is_waiting(library):
                self._final_module.link_in(_discardable_copy(library._final_module))
                self._environments |= library._environments
                self._reload_init |= library._reload_init
            else:
                self._linking_libraries.append(library)
        if self.exported:
            self._final_module.get_function(self.exported).linkage = "external"
        super().finalize()
        for name, environment in self._environments.items():
            self._codegen.set_env(name, environment)

    def _call_tree(self) -> list[Any]:
        """Every library that this one needs, callers before the functions that they call."""
        seen, order = {self}, []

        def visit(library: Any) -> None:
            for callee in library._linking_libraries:
                if callee not in seen:
                    seen.add(callee)
                    if _is_waiting(callee):
                        visit(callee)
                    order.append(callee)

        visit(self)
        return order[::-1]


class _Waiting:
    """A library's code generator, until there is machine code to hand environments to."""

    def __init__(self, library: DeferredLibrary) -> None:
        self._library = library

    def __getattr__(self, name: str) -> Any:
        return getattr(self._library._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        self._library._environments[name] = environment


def _is_waiting(library: Any) -> bool:
    return isinstance(library, DeferredLibrary) and not library._finalized


def _discardable_copy(module: Any) -> Any:
    copy = module.clone()
    for function in copy.functions:
        if not function.is_declaration and function.linkage == llvm.Linkage.external:
            function.linkage = "linkonce_odr"
    return copy
