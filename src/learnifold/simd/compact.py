"""Numba's compiler, told to keep each function apart and its loops rolled.

LLVM would otherwise copy every tile of a product into every caller and unroll it there. That takes several
times as long to compile, and runs no faster.
"""

from typing import Any

from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _Lower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        if "alwaysinline" not in self.function.attributes:
            self.function.attributes.add("noinline")
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "learnifold_compact_lowering"
    lowering_class = _Lower


class Compact(CompilerBase):
    """For the option `pipeline_class`."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is NativeLowering else step, text) for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
