"""The form in which every resampler is timed."""

from collections.abc import Callable

from .workloads import Clips, Workload

#: Gives the output of a call as arrays. This may copy them, and is not timed.
Fetch = Callable[[], Clips]
#: Does the work that is timed.
Call = Callable[[], Fetch]
#: Makes a resampler's calls, one for each layout and setting that could be its best. Filters are
#: designed here where the resampler's interface allows it.
Contender = Callable[[Workload], list[Call]]
