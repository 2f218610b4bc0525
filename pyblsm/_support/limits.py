"""How large a problem may be. Each check runs before the memory it guards is allocated."""

from .memory import give_back, machine_memory
from .messages import Cluster, Kind, Message, Name, Option

MAX_ORDER = 10_000
MAX_INTERACTION_ORDER = 200
MAX_CLASSES = 100_000
MAX_CASES = 500_000_000  # twice as many groups still have 32-bit numbers
MAX_GROUPS = 2 * MAX_CASES
MAX_FEATURES = 2000  # covariates' levels and numbers
MAX_WEIGHT = 1e9  # beyond which single precision cannot hold the prior beside the data
MAX_CHAINS = 10_000
MAX_ITERATIONS = 10**9
DEFAULT_MEMORY = 2**30
DEFAULT_CHAINS = 4
SCALE_LIMITS = (1e-30, 1e30)  # of what a prior may be given
FACTOR_LIMITS = (1e-10, 1e4)  # of a symbol's factor, and of a pattern's product of them

STORED_BYTES = 4  # for each stored value
# For each sampled value: a chain's state, and the work arrays of a chain that is running.
STATE_BYTES, WORK_BYTES = 28, 160
# Sampling may use this many times max_memory, or its default, on top of the stored draws.
WORK_ALLOWANCE = 3
SPAN_BYTES = 150  # for each span, while it is made and while a chain runs
CASE_BYTES = 20  # the least that a case takes, while it is encoded and sorted
CLUSTER_CURE = Message("The nested model can also be spread over {}.", Cluster())


class TooLargeError(ValueError):
    """There is not the memory for it."""


class SoftmaxTooLargeError(TooLargeError):
    """The softmax model has a number for each group and class. The nested model does not."""

    def __init__(self, cause: str) -> None:
        template = "{} For sequences, {} needs far less, and can be spread over {}."
        super().__init__(Message(template, cause, Kind("nested"), Cluster()))

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return TooLargeError, (str(self),)


def readable(n_bytes: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if n_bytes < 1024:
            return f"{n_bytes:.4g} {unit}"
        n_bytes /= 1024
    return f"{n_bytes:,.1f} TiB"


def check_cases(n_cases: int) -> None:
    if n_cases > MAX_CASES:
        raise ValueError(f"{n_cases:,} cases is over the limit of {MAX_CASES:,}. Use fewer.")
    check_fits_machine(CASE_BYTES * n_cases, f"{n_cases:,} cases", "Use a part of the data.")


def fits_machine(n_bytes: int) -> bool:
    return n_bytes <= 2**20 or n_bytes <= machine_memory()


def check_fits_machine(
    n_bytes: int, what: str, cure: str, error: type[TooLargeError] = TooLargeError
) -> None:
    if fits_machine(n_bytes):
        return
    give_back()
    if n_bytes > (available := machine_memory()):
        template = "{} would need {} more, and only {} is to be had here. {}"
        raise error(Message(template, what, readable(n_bytes), readable(available), cure))


def free_classes(n_classes: int) -> int:
    """With two classes, the first one's coefficients are fixed at 0."""
    return 1 if n_classes == 2 else n_classes


class Budget:
    """The memory that a fit may take, which bounds its number of groups."""

    def __init__(self, n_classes: int, chains: int, max_memory: int) -> None:
        self.n_classes, self.chains, self.max_memory = n_classes, chains, max_memory
        n_free = free_classes(n_classes)
        self._stored = n_free * STORED_BYTES * chains
        self._work = n_free * (STATE_BYTES * chains + WORK_BYTES)
        self.work_bytes = min(WORK_ALLOWANCE * max(max_memory, DEFAULT_MEMORY), machine_memory())
        self.max_groups = min(max_memory // self._stored, self.work_bytes // self._work, MAX_GROUPS)

    def check(self, n_groups: int, compress: bool) -> None:
        if n_groups <= self.max_groups:
            return
        stored, work = n_groups * self._stored, n_groups * self._work
        needed = max(stored, -(-work // WORK_ALLOWANCE) if work > self.work_bytes else 0)
        limit = Message("That is too much for this machine, whatever {} is:", Name("max_memory"))
        if work <= machine_memory() and n_groups <= MAX_GROUPS:
            limit = Message(
                "{} is {}: raise it to at least {}, or", Name("max_memory"), self.max_memory, needed
            )
        need = (
            f"{n_groups:,} groups with {self.n_classes:,} classes need {readable(stored)} to "
            f"store one draw of each of {self.chains} chains, and {readable(work)} to sample."
        )
        cure = "use a lower order, fewer symbols (bin any measurements) or fewer chains"
        raise SoftmaxTooLargeError(
            Message("{} {} {}{}.", need, limit, cure, "" if compress else ", or compress=True")
        )

    def check_spans(self, n_spans: int, n_groups: int) -> None:
        """Groups that cover many different runs of orders can take more room than their values."""
        work = n_groups * self._work + n_spans * SPAN_BYTES
        if work > self.work_bytes:
            raise TooLargeError(
                Message(
                    "the groups cover {:,} different runs of orders, which need {} to sample, and "
                    "there is room for {}. Use a lower order or {}, or raise {}.",
                    n_spans,
                    readable(work),
                    readable(self.work_bytes),
                    Option("sampler", "ep"),
                    Name("max_memory"),
                )
            )
