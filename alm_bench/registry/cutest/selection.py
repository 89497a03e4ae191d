"""Chooses CUTEst problems by name, size and kind of constraints."""

from fnmatch import fnmatchcase
from typing import Literal

from pydantic import NonNegativeInt

from alm_bench.model.errors import InputError, shorten, unknown
from alm_bench.model.settings import Settings
from alm_bench.registry.cutest import s2mpj
from alm_bench.registry.cutest.source import PREFIX, CutestSource


class Selection(Settings):
    """Limits on the default size of a problem. Bounds do not count towards m."""

    min_n: NonNegativeInt = 0
    max_n: NonNegativeInt | None = None
    min_m: NonNegativeInt = 0
    max_m: NonNegativeInt | None = None
    constraints: Literal["none", "bounds", "any", "linear", "nonlinear", "equality", "inequality", "mixed"] | None = (
        None
    )

    def admits(self, source: CutestSource) -> bool:
        row = s2mpj.catalogue()[source.sif_name]
        try:
            n, m, bounds, equalities, nonlinear = (
                int(float(row[key])) for key in ("dim", "mcon", "mb", "m_eq", "mnlcon")
            )
        except ValueError:  # the table does not know this problem's size
            return False
        kinds = {
            None: True,
            "none": not m and not bounds,
            "bounds": not m and bounds > 0,
            "any": m > 0,
            "linear": m > 0 and not nonlinear,
            "nonlinear": nonlinear > 0,
            "equality": 0 < m == equalities,
            "inequality": m > 0 and not equalities,
            "mixed": 0 < equalities < m,
        }
        within = [(self.min_n, n, self.max_n), (self.min_m, m, self.max_m)]
        return kinds[self.constraints] and all(
            low <= size and (high is None or size <= high) for low, size, high in within
        )


def find_cutest(pattern: str) -> list[CutestSource]:
    """The problem with this name, or those that match a pattern with * or ?."""
    names, wanted = list(s2mpj.catalogue()), pattern.strip().casefold()
    spellings = {wanted, wanted.replace("-", "m")}  # S2MPJ writes TRY-B as TRYmB
    found = [name for name in names if any(fnmatchcase(name.casefold(), each) for each in spellings)]
    if not found and any(sign in wanted for sign in "*?["):
        raise InputError(f"the pattern {shorten(PREFIX + pattern)} matches no problem")
    if not found:
        raise InputError(unknown("CUTEst problem", pattern, names))
    return [CutestSource(PREFIX + name) for name in found]
