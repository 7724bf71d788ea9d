"""A compiled function's two faces: one for compiled callers, and one for Python."""

from typing import Any, get_args, get_type_hints

from numba import types
from numba.core.compiler import CompileResult
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher
from numba.extending import as_numba_type

from ou_exits._compiled.cache import DiskCache
from ou_exits._compiled.late_binding import late_bound_type
from ou_exits._compiled.shortcuts import shortcuts


class Callee(CPUDispatcher):
    """What compiled code calls. It has no entry point and no cache: it is part of its callers."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile once for each integer constant that is passed.
        plain = tuple(
            types.unliteral(a) if isinstance(a, types.IntegerLiteral | types.BooleanLiteral) else a
            for a in args
        )
        try:
            return super().get_call_template(plain, kws)
        except NumbaError:
            if plain == tuple(args):
                raise
            return super().get_call_template(args, kws)


class EntryPoint(CPUDispatcher):
    """What Python calls: the callee with a wrapper, as machine code that is cached on disk."""

    result: Any = None  # the return type, where it is declared

    def __init__(self, function: Any, locals: Any = None, targetoptions: Any = None) -> None:
        bare = {**targetoptions, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        self._callee = Callee(function, targetoptions=bare)
        super().__init__(function, targetoptions=targetoptions)
        self._cache = DiskCache(self)
        self._compiler.compile = self._wrap

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def _wrap(self, args: tuple[Any, ...], return_type: Any) -> CompileResult:
        with shortcuts(self.targetctx):
            self._callee.compile(tuple(args) if self.result is None else self.result(*args))
            inner = self._callee.overloads[tuple(args)]
            context = inner.target_context
            library = context.codegen().create_library(inner.library.name)
            library.enable_object_caching()
            library.add_linking_library(inner.library)
            if self.result is not None:
                library.exported = inner.fndesc.llvm_func_name
            with context.push_code_library(library):
                context.create_cpython_wrapper(
                    library,
                    inner.fndesc,
                    inner.environment,
                    inner.call_helper,
                    release_gil=self.targetoptions.get("nogil", False),
                )
            entry_point = context.get_executable(library, inner.fndesc, inner.environment)
        context.insert_user_function(entry_point, inner.fndesc, [library])
        return inner._replace(library=library, entry_point=entry_point, metadata={})


class OnDemand(EntryPoint):
    """An entry point that compiled code calls too, by its address."""

    def __init__(self, function: Any, locals: Any = None, targetoptions: Any = None) -> None:
        super().__init__(function, targetoptions=targetoptions)
        parts = get_args(result := get_type_hints(function)["return"])
        self.result = types.Tuple([*map(as_numba_type, parts)]) if parts else as_numba_type(result)
        self._type = late_bound_type(function, self.result)

    @property
    def _numba_type_(self) -> Any:
        return self._type

    def address(self, arguments: tuple[Any, ...]) -> int:
        """Of the machine code for these types, which is loaded or compiled if need be."""
        self.compile(arguments)
        built = self.overloads[arguments]
        return built.library.get_pointer_to_function(built.fndesc.llvm_func_name)
