"""The keys of the spectrum task."""

from collections import ChainMap
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from arraysp.acoustics.talkers.find import find_talkers
from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.scenario.array_schema import ArrayScenario
from arraysp.scenario.scan_schema import ScanMethod, ScanSection
from arraysp.scenario.schema import method_names


class SpectrumMethod(ScanMethod):
    """A spectrum, a source finder, or the search for talkers, which reads the samples itself."""

    functions: ClassVar[Any] = ChainMap[str, Any]({"talkers": find_talkers}, ScanMethod.functions)
    supplied: ClassVar = ScanMethod.supplied | {"waveforms", "speed", "band"}

    @property
    def finds_talkers(self) -> bool:
        """Whether it is that search."""
        return self.function is find_talkers


class SpectrumScenario(ArrayScenario):
    """A scenario that scans for sources."""

    scan: ScanSection = ScanSection()
    methods: Annotated[list[SpectrumMethod], Field(min_length=1)] = [  # noqa: RUF012
        SpectrumMethod(kind="conventional"),
        SpectrumMethod.model_validate({"kind": "randomized_capon", "L": "robust"}),
    ]

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        method_names(self.methods)
        return self

    @model_validator(mode="after")
    def _suits_talkers(self) -> Self:
        for method in (method for method in self.methods if method.finds_talkers):
            keys = {
                "smoothing": method.smoothing is not None,
                "forward_backward": method.forward_backward,
                'combine = "none"': self.origin.combine == "none",
                "[study]": self.study is not None,
            }
            if stray := [key for key, is_given in keys.items() if is_given]:
                raise ArraySPError(
                    "talkers works on the time-frequency tiles of one recording, so "
                    f"{listing(stray)} cannot apply. Leave that out, or use another method."
                )
        return self
