"""Two changes to how Numba hands kernels to LLVM. They save time, and nothing else rests on them.

A loop over a fleet's units is short. LLVM would unroll it to take 16 or 32 numbers at a time, and
leave most of the work to the scalar remainder; so each loop takes four at a time, and no more.

Numba optimises an inner function and makes machine code of it, and then does so again within each
caller. Only the second is ever run, so the first is skipped.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The classes below reach into Numba, so a release that they were not tried with goes without them.
NEWEST_TRIED = (0, 68)


class _Code(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        hints = [["llvm.loop.interleave.count", ir.IntType(32)(1)], ["llvm.loop.unroll.disable"]]
        mark = module.add_metadata([module.add_metadata(hint) for hint in hints])
        mark.operands = (mark, *mark.operands)  # LLVM wants a loop's mark to name itself
        for function in module.functions:
            if function.blocks:  # llvmlite's own `add` knows no attribute with a value
                set.add(function.attributes, '"prefer-vector-width"="256"')
            earlier = set()
            for block in function.blocks:
                earlier.add(block)
                jump = block.terminator
                if isinstance(jump, ir.Branch) and jump.operands[0] in earlier:
                    jump.set_metadata("llvm.loop", mark)
        super().add_ir_module(module)


class _InnerCode(_Code):
    def _optimize_final_module(self) -> None:
        """Set a copy aside for the callers. Here nothing calls the code, so LLVM drops it."""
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        self._shared_module = self._final_module.clone()
        super()._optimize_final_module()


class Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        if numba.version_info.short <= NEWEST_TRIED:
            code = _InnerCode if state.flags.no_cpython_wrapper else _Code
            state.library = code(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
        return super().compile_extra(function)
