"""What an observable is."""

import re

GROUPS = {
    "observables": (),
    "sites": ("site",),
    "distances": ("distance",),
    "momenta": ("momentum",),
    "arrays": None,
    "correlators": ("tau",),
    "irreps": ("irrep", "tau"),
    "momentum_correlators": ("momentum", "tau"),
    "matrices": ("site", "site", "tau"),
}
"""The groups of results, each with the axes of its entries. Those of `arrays` are free."""

METHODS = ("from_correlators", "from_propagators", "from_averages")


class Observable:
    """A quantity to measure. A subclass defines exactly one of three methods.

    - `from_correlators(self, c)` is linear in the correlators of `c`, a `Correlators`.
    - `from_propagators(self, g)` does its own Wick contractions of `g`, the equal-time `Propagators`.
    - `from_averages(self, a)` is any smooth function of other results, which `a` holds as `Averages`.

    Each is handed a batch of n samples, and returns an array [n, ...]. The real part of its mean is reported.
    Errors, exact values, files and the continuum limit follow without further code.

    Example:
        >>> class LocalMoment(Observable):
        ...     '''⟨(n↑ − n↓)²⟩ = 4⟨S³_x S³_x⟩, averaged over sites.'''
        ...
        ...     def from_correlators(self, c):
        ...         return 4 * c.equal_time("spin").trace(axis1=1, axis2=2) / c.system.nx
        >>> LocalMoment().name
        'local_moment'

    Attributes:
        name: Its key in the summary. By default that of the class, in lower case with underscores.
        group: Where it goes in the summary, which fixes its axes: `sites`, `distances`, `momenta`,
            `correlators` and so on. By default one number goes to `observables`, and more go to `arrays`.
    """

    name: str
    group: str | None = None

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__).lower()
