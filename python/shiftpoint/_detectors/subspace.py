"""Detectors that learn where the subsequences on each side of a row lie, and compare the two."""

from shiftpoint._core.detector import Detector


class SST(Detector, method="sst"):
    """Finds changes of frequency and shape by singular spectrum transformation.

    The score is the log of how much further one side's subsequences lie from the other side's
    principal subspace than that side's own do (Moskvina and Zhigljavsky, 2003).

    Args:
        window: Subsequences on each side of a change (n).
        length: Rows in a subsequence (k).
        rank: Singular vectors that span a side's subspace. A sine wave takes two.
        threshold: The score that a change must exceed. If not given, it is one that independent
            noise passes about once in 100,000 rows.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> SST().update([0, 1] * 100 + [5, 6] * 100).points
        array([200])
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        window: int = 50,
        length: int = 10,
        rank: int = 4,
        threshold: float | None = None,
        threads: int | None = None,
    ) -> None:
        self._configure(locals())


class SubspaceID(Detector, method="subspaceid"):
    """Finds changes of dynamics by subspace identification (Kawahara, Yairi and Machida, 2007).

    The score is that of `SST`, but a side's subspace holds what its past predicts best: the span
    of the observability matrix of a state-space model.

    Args:
        window: Subsequences on each side of a change (n).
        length: Rows in a subsequence (k).
        rank: The dimension of the model's state. A sine wave takes two.
        threshold: The score that a change must exceed. If not given, it is one that independent
            noise passes about once in 100,000 rows.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> SubspaceID().update([0, 1] * 100 + [5, 6] * 100).points
        array([200])
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        window: int = 50,
        length: int = 10,
        rank: int = 4,
        threshold: float | None = None,
        threads: int | None = None,
    ) -> None:
        self._configure(locals())


class OneClassSVM(Detector, method="oneclasssvm"):
    """Finds changes of the region that subsequences fill (Desobry, Davy and Doncarli, 2005).

    A one-class support vector machine learns each side. The score is the kernel change index: the
    arc between the two centres, over the sum of the two radii.

    Args:
        window: Subsequences on each side of a change (n).
        length: Rows in a subsequence (k).
        outlier_share: The most of a side that its machine may leave outside (nu).
        sigma: The Gaussian kernel's width, in the data's units. If not given, columns are
            standardised around each row, and it is 0.35 median distances between subsequences.
        threshold: The score that a change must exceed. If not given, it is one that independent
            noise passes about once in 100,000 rows, with `sigma` not given either.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> OneClassSVM().update([0, 1] * 100 + [5, 6] * 100).points
        array([200])
    """

    __slots__ = ()
    _revision = 1

    def __init__(
        self,
        *,
        window: int = 50,
        length: int = 10,
        outlier_share: float = 0.2,
        sigma: float | None = None,
        threshold: float | None = None,
        threads: int | None = None,
    ) -> None:
        self._configure(locals())
