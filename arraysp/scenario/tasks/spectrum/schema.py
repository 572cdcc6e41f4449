"""The keys of the spectrum task."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.scenario.schema import method_names
from arraysp.scenario.sections.array import ArrayScenario
from arraysp.scenario.sections.scan import ScanSection
from arraysp.scenario.tasks.spectrum.method import SpectrumMethod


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
