"""Settings for futures and options: [derivatives]."""

from factormodel.config.section import Coin, Section, setting


class Basis(Section):
    """How far a future's price strays from its underlying's."""

    rate: float = setting(
        0.005,
        "Standard deviation of a day's change in the annual basis rate. It moves a future in "
        "proportion to its remaining life",
        ge=0,
        le=0.1,
    )
    gap: float = setting(
        0.001,
        "Standard deviation of a day's change in a venue's own premium. It does not add up over days",
        ge=0,
        le=0.1,
    )


class Derivatives(Section):
    """Futures, perpetuals and options. These are assumptions, not estimates."""

    hour: float = setting(
        24.0,
        "The hour of the as-of date, in UTC, at which coins close and their contracts are valued",
        ge=0,
        le=24,
    )
    interest_rate: float = setting(
        0.04, "The annual interest rate used to price options on stocks and funds", ge=0, le=0.3
    )
    roll_futures: bool = setting(
        True,
        "Replace a future that expires within the horizon by the front month. If false, or if it "
        "hedges options of its own expiry, it lapses",
    )
    crypto_basis: Basis = setting(Basis(), "The basis risk of futures on coins")
    other_basis: Basis = setting(
        Basis(rate=0.001, gap=0.0003), "The basis risk of futures on anything else"
    )
    funding: float = setting(
        0.15,
        "What a long perpetual pays in a year, as a fraction of its notional. It is shown as carry, "
        "and is no part of VaR",
        ge=-1,
        le=1,
    )
    fundings: dict[Coin, float] = setting(
        {}, "That annual rate of funding for particular coins", "{ ETH = 0.1 }"
    )
