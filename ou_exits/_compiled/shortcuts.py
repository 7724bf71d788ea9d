"""Changes to numba that shorten compiling, in force only while one of our functions compiles."""

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import postproc, transforms
from numba.core.targetconfig import ConfigStack

from ou_exits._compiled.linking import DeferredLibrary

_resolve_call = types.BaseFunction.get_call_type
_analyse = postproc.PostProcessor.run
_resolved: dict[tuple[Any, ...], Any] = {}


def _resolve_call_once(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """numba tries dozens of templates for every `+` and `[]`, on every round of type inference."""
    key = function, tuple(args), tuple(kws.items()) if kws else ()
    if (signature := _resolved.get(key)) is None:
        signature = _resolve_call(function, context, args, kws)
        # An overload is compiled with its caller's options, so its answer is not for all callers.
        if function.get_impl_key(signature) is function.typing_key:
            _resolved[key] = signature
    return signature


def _analyse_if_needed(processor: Any, emit_dels: bool = False, **options: Any) -> None:
    """numba works out every variable's lifetime after each pass, though only counted references,
    objects and generators depend on it. A pass that reads `variable_lifetime` still gets it."""
    code, flags = processor.func_ir, ConfigStack.top_or_none()
    if code.is_generator or flags is None or flags.enable_pyobject or (emit_dels and flags.nrt):
        _analyse(processor, emit_dels, **options)
    else:
        code.blocks, code.generator_info = transforms.canonicalize_cfg(code.blocks), None
        code.variable_lifetime = postproc.VariableLifetime(code.blocks)


def _resume_collecting() -> None:
    """What compiling left mostly stays alive, so it is counted as old without being searched."""
    if not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()
    gc.enable()


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextlib.contextmanager
def shortcuts(context: Any) -> Iterator[None]:
    """The caller holds numba's compiler lock, so no other thread compiles meanwhile."""
    with contextlib.ExitStack() as stack:
        if gc.isenabled():  # collecting would take a tenth of the time
            gc.disable()
            stack.callback(_resume_collecting)
        context.refresh()  # builds numba's own runtime library, in the ordinary way
        stack.enter_context(_replaced(context.codegen(), "_library_class", DeferredLibrary))
        stack.enter_context(_replaced(types.BaseFunction, "get_call_type", _resolve_call_once))
        stack.enter_context(_replaced(postproc.PostProcessor, "run", _analyse_if_needed))
        stack.callback(_resolved.clear)
        yield
