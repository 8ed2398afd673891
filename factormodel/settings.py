"""Every setting, with its default and meaning. `factormodel init` prints the descriptions."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from factormodel.names import coin_ticker
from factormodel.weighting import Memory

MAX_HORIZON = 365
MAX_PATHS = 1_000_000

Coin = Annotated[str, AfterValidator(coin_ticker)]
Currency = Annotated[str, Field(pattern="^[A-Z]{3}$")]
FileName = Annotated[str, Field(pattern=r"^\w[\w.-]{0,99}$")]
Address = Annotated[str, Field(pattern="^https?://")]
Method = Literal["filtered", "normal", "student-t", "cornish-fisher", "historical", "bootstrap"]
Estimator = Literal["blend", "rms", "parkinson", "high-low"]
Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]


def _field(default: Any, description: str, example: str | None = None, **bounds: Any) -> Any:
    examples = [example] if example else None
    return Field(default, description=description, examples=examples, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Inputs(Section):
    """Files and folders, relative to the settings file. Flags override them."""

    crypto: Path | None = _field(None, "Coin prices: a file or a folder", '"data/crypto"')
    factors: Path | None = _field(None, "The host's factors: returns or prices", '"data/factors"')
    assets: Path | None = _field(None, "Adjusted closes of stocks and funds", '"data/assets"')
    holdings: Path | None = _field(None, "The book", '"holdings.csv"')
    benchmark: Path | None = _field(None, "Holdings to measure tracking error by", '"policy.csv"')
    nav: float | None = _field(
        None,
        "Of those holdings. Market values are divided by it; default: their sum",
        "500_000_000",
        gt=0,
    )
    as_of: date | None = _field(None, "Default: the last day with prices", "2023-12-29")
    store: Path = _field(Path("models"), "The folder of stored models")
    out: Path | None = _field(None, "What `run` writes. Default: report.xlsx", '"risk.xlsx"')


class FileOptions(Section):
    """How to read a file that does not say so itself."""

    name: str | None = _field(None, "The name of the file's one series")
    kind: Literal["price", "level", "return"] | None = _field(None, "What the values are")
    units: Literal["percent", "fraction"] | None = _field(None, "Of returns or weights")
    day_first: bool | None = _field(None, "Whether 01/02/2024 is the first of February")
    decimal: Literal[".", ","] | None = _field(None, "The decimal mark")
    volume: Literal["money", "units"] | None = _field(None, "What a column headed Volume counts")
    shift: int | None = _field(None, "Days to add to each date", ge=-5, le=5)
    sheet: str | None = _field(None, "Which sheet of a workbook")
    nav: float | None = _field(None, "Net asset value of a holdings file", gt=0)


class Data(Section):
    """Reading."""

    files: dict[str, FileOptions] = _field(
        {},
        "By file name or pattern: name, kind, units, day_first, decimal, volume, shift, sheet, nav",
        '{ "styles*.csv" = { kind = "return", units = "percent" } }',
    )
    simulated: bool = _field(False, "Say in every result that the data are simulated")
    exclude: tuple[str, ...] = _field((), "Series to leave out", '["Mom"]')
    trust: tuple[str, ...] = _field((), "Series whose prices are never cleaned", '["DOGE"]')
    ignore: dict[str, tuple[date, ...]] = _field(
        {}, "Prices to leave out", "{ ETH = [2021-11-24] }"
    )
    currency: Currency = _field("USD", "Of the report and of the holdings' values")
    exchange_rates: dict[Currency, str] = _field(
        {},
        "The factor that is each currency's dollar price, or 1/ its inverse",
        '{ EUR = "FXE", JPY = "1/DEXJPUS" }',
    )
    asset_currencies: dict[str, Currency] = _field(
        {}, "Stocks and funds not priced in dollars", '{ SAP = "EUR" }'
    )
    asset_names: dict[str, str] = _field(
        {}, "New names for stocks or factors whose ticker is also a coin's", '{ COMP = "COMP.US" }'
    )


class Carry(Section):
    """Forward-looking evidence on a coin's volatility, all annual fractions."""

    interest_premium: float = _field(0.0, "Deposit rate above the dollar's", ge=0, le=1)
    convenience_yield: float = _field(0.0, "Value of holding the coin itself", ge=0, le=1)
    carry_weight: float = _field(0.0, "Weight of the yields in the forecast", ge=0, le=1)
    implied_volatility: float | None = _field(None, "From options", gt=0, le=10)
    implied_weight: float = _field(0.0, "Weight of that in the forecast", ge=0, le=1)

    @model_validator(mode="after")
    def _weights_have_evidence(self) -> Self:
        if self.carry_weight and not self.interest_premium + self.convenience_yield:
            raise ValueError("carry_weight needs an interest_premium or a convenience_yield")
        if self.implied_weight and self.implied_volatility is None:
            raise ValueError("implied_weight needs an implied_volatility")
        if self.carry_weight + self.implied_weight > 1:
            raise ValueError("carry_weight and implied_weight may add up to 1 at most")
        return self


class Model(Section):
    """Estimation. Coins' half-lives count calendar days, the host's its trading days."""

    cohorts: dict[str, tuple[Coin, ...]] = _field(
        {}, "Groups with components of their own", '{ DeFi = ["AAVE", "UNI", "MKR", "CRV"] }'
    )
    anchors: tuple[Coin, ...] = _field(("BTC", "ETH"), "Coins that funds and stocks may follow")
    stablecoins: tuple[Coin, ...] = _field((), "Pegged coins, if not recognised", '["EURC"]')
    copies: dict[Coin, Coin] = _field({}, "Wrapped coins, if not recognised", '{ MSOL = "SOL" }')
    min_history: int = _field(180, "Days of returns that a coin needs to join a cohort", ge=60)
    max_components: int = _field(3, "Most principal components kept in a cohort", ge=1, le=50)
    dispersion: Estimator = _field("blend", "blend, rms, parkinson or high-low")
    range_weight: float = _field(0.75, "Weight of the Parkinson range in the blend", ge=0, le=1)
    coin_half_lives: tuple[float, float] = _field((8.0, 250.0), "Short and long, for volatility")
    coin_short_weight: float = _field(0.6, "Weight of the short one", ge=0, le=1)
    host_half_lives: tuple[float, float] = _field((8.0, 120.0), "Short and long, for volatility")
    host_short_weight: float = _field(0.7, "Weight of the short one", ge=0, le=1)
    host_asymmetry: bool = _field(
        True, "Let falls raise a host factor's volatility more than rises"
    )
    listed_half_lives: tuple[float, float] = _field((12.0, 180.0), "For stocks' specific risk")
    listed_short_weight: float = _field(0.4, "Weight of the short one", ge=0, le=1)
    coin_structure_half_life: float = _field(180.0, "For components and loadings", ge=20)
    host_structure_half_life: float = _field(90.0, "For correlations and exposures", ge=20)
    specific_shrinkage: float = _field(0.3, "Pull of specific risk to the cohort's", ge=0, le=1)
    max_mapped_factors: int = _field(5, "Most host factors kept for a crypto factor", ge=0)
    overlap: int = _field(3, "Days in the overlapping returns that link markets", ge=1, le=21)
    scenario_days: int = _field(1250, "Days of history behind the scenarios", ge=100, le=10_000)
    return_per_risk: float = _field(1 / 6, "Annual return asked of each unit of volatility", gt=0)
    carry: dict[Coin, Carry] = _field(
        {},
        "By coin: interest_premium, convenience_yield, carry_weight, implied_volatility, "
        "implied_weight. Without a weight they are only shown",
        "{ BTC = { interest_premium = 0.08, convenience_yield = 0.045 } }",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if min(*self.coin_half_lives, *self.host_half_lives, *self.listed_half_lives) < 2:
            raise ValueError("a half-life must be at least 2 days")
        members = [coin for cohort in self.cohorts.values() for coin in cohort]
        if repeated := sorted({coin for coin in members if members.count(coin) > 1}):
            raise ValueError(f"a coin can be in one cohort only: {', '.join(repeated)}")
        return self

    @property
    def coin_memory(self) -> Memory:
        return Memory(*self.coin_half_lives, self.coin_short_weight)

    @property
    def host_memory(self) -> Memory:
        return Memory(*self.host_half_lives, self.host_short_weight)

    @property
    def listed_memory(self) -> Memory:
        return Memory(*self.listed_half_lives, self.listed_short_weight)


class RiskOptions(Section):
    """The headline figures."""

    confidence: float = _field(0.99, "Of VaR, ES and MES", gt=0.5, lt=1)
    horizon: int = _field(1, "In the model's days", ge=1, le=MAX_HORIZON)
    method: Method = _field(
        "filtered", "filtered, normal, student-t, cornish-fisher, historical or bootstrap"
    )
    degrees_of_freedom: float = _field(5.0, "Of the Student-t method", ge=2.5, le=200)
    paths: int = _field(20_000, "Simulated paths for horizons over a day", ge=1000, le=MAX_PATHS)
    seed: int = _field(0, "Of every simulation", ge=0)
    participation: float = _field(0.1, "Share of a day's volume that can be traded", gt=0, le=1)
    allow_uncovered: bool = _field(False, "Go on without holdings that the model does not cover")


class Incident(Section):
    """A two-state event: it happens on a day with this probability, or it does not."""

    probability: float = _field(0.0001, "For each of the model's days", ge=0, le=0.1)
    loss: float = _field(0.8, "The fraction lost, on average", ge=0, le=1)
    loss_volatility: float = _field(0.03, "Standard deviation of that fraction", ge=0, le=0.5)


class Default(Section):
    """A stablecoin issuer's credit."""

    rating: Rating = _field("B", "Sets the annual probability")
    annual_probability: float | None = _field(None, "Overrides the rating", ge=0, lt=1)
    recovery: float = _field(0.5, "The fraction left after a default", ge=0, le=1)


class Events(Section):
    """Event risk. These are assumptions, not estimates."""

    market: Incident = _field(Incident(), "Hits every coin but the stablecoins; probability a day")
    custodians: dict[str, Incident] = _field(
        {},
        "Hits the long assets held there",
        '{ "Exchange A" = { probability = 0.0001, loss = 0.6 } }',
    )
    coins: dict[Coin, Incident] = _field(
        {}, "Hits one coin and its copies", "{ SOL = { probability = 0.0001, loss = 0.9 } }"
    )
    stablecoin: Default = _field(Default(), "Any stablecoin: a rating or an annual_probability")
    stablecoins: dict[Coin, Default] = _field(
        {}, "Overrides that by coin", '{ USDC = { rating = "BBB", recovery = 0.9 } }'
    )
    probabilities: tuple[Annotated[float, Field(ge=0, le=0.1)], ...] = _field(
        (0.0, 0.00001, 0.0001, 0.0003, 0.001, 0.003), "Market-wide probabilities to compare"
    )


class Tails(Section):
    """Each coin's own tail, in daily log losses."""

    confidence: float = _field(0.99, "Of tomorrow's VaR and ES", ge=0.95, lt=1)
    window: int = _field(1000, "Days that each GARCH model is fitted to", ge=250)
    k: int | Literal["fixed", "data"] = _field(
        "fixed", "Residuals in the tail: fixed, data or a number"
    )
    estimator: Literal["hill", "moment-ratio"] = _field("hill", "hill or moment-ratio")
    interval: Literal["bootstrap", "normal", "self-normalised"] = _field(
        "bootstrap", "bootstrap, or the paper's normal or self-normalised, which cover too little"
    )
    replications: int = _field(300, "Of the bootstrap", ge=50, le=100_000)
    horizon: int = _field(10, "Calendar days of the filtered simulation", ge=1, le=MAX_HORIZON)
    paths: int = _field(100_000, "Of the filtered simulation", ge=1000, le=MAX_PATHS)
    extreme_k: int | None = _field(
        None, "Losses behind extremes and MES; default 1.5 (ln n)^2", "84", ge=10
    )
    index: dict[Coin, float] = _field(
        {},
        "Weights of the index for MES; default by market value, or else equal",
        "{ BTC = 0.7, ETH = 0.3 }",
    )
    vector_confidence: float = _field(0.95, "Share of days inside the joint contour", gt=0.5, lt=1)
    vector_days: int = _field(500, "Days behind the Vectors-at-Risk", ge=60, le=3000)
    vector_coins: int = _field(4, "How many of the largest held coins they join", ge=2, le=20)


class BacktestOptions(Section):
    """The backtest."""

    years: int = _field(3, "How far back it starts; 0 leaves it out of the workbook", ge=0, le=30)
    confidence: tuple[Annotated[float, Field(gt=0.5, lt=1)], ...] = _field(
        (0.975, 0.99), "The levels tested", min_length=1
    )


class Host(Section):
    """A vendor's risk model. Its factor returns, daily or monthly, are `factors` under [inputs]."""

    covariance: Path | None = _field(None, "Of its factors", '"vendor/covariance.csv"')
    exposures: Path | None = _field(
        None, "A row an asset, a column a factor", '"vendor/exposures.csv"'
    )
    specific_risk: Path | None = _field(None, "A row an asset", '"vendor/specific.csv"')
    units: Literal["percent", "fraction"] | None = _field(None, "percent or fraction", '"percent"')
    frequency: Literal["daily", "weekly", "monthly", "annual"] | None = _field(
        None, "daily, weekly, monthly or annual", '"annual"'
    )
    specific: Literal["volatility", "variance"] = _field("volatility", "volatility or variance")


class Proxy(Section):
    """A mix of covered assets. The name of one asset stands for all of it."""

    mix: dict[str, float] = Field(min_length=1)
    specific_risk: float = _field(0.0, "Annual, on top of the mix's own", ge=0, le=5)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"mix": {value: 1.0}} if isinstance(value, str) else value


class Scenario(Section):
    """One stress test."""

    start: date | None = None
    end: date | None = None
    shocks: dict[str, Annotated[float, Field(ge=-1, le=10)]] = {}
    others: Literal["follow", "still"] = "follow"
    custodian: str | None = None
    stablecoin: str | None = None
    loss: float | None = Field(default=None, ge=0, le=1)
    correlations: Literal[1] | None = None
    reverse: float | None = Field(default=None, gt=0, lt=5)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = (
            self.start,
            self.shocks,
            self.custodian,
            self.stablecoin,
            self.correlations,
            self.reverse,
        )
        if sum(map(bool, kinds)) != 1 or bool(self.start) != bool(self.end):
            raise ValueError(
                "give start and end, or one of shocks, custodian, stablecoin, correlations and reverse"
            )
        return self


class Limit(Section):
    """A bound on the whole book, or on the part of it in one position, group or custodian."""

    measure: Literal[
        "volatility",
        "var",
        "es",
        "tracking_error",
        "weight",
        "gross_weight",
        "volatility_share",
        "var_share",
        "es_share",
    ]
    max: float | None = None
    min: float | None = None
    position: str | None = None
    group: str | None = None
    custodian: str | None = None
    events: bool = True
    confidence: float | None = Field(default=None, gt=0.5, lt=1)
    horizon: int | None = Field(default=None, ge=1, le=MAX_HORIZON)
    method: Method | None = None
    name: str | None = None

    @model_validator(mode="after")
    def _clear(self) -> Self:
        scopes = sum(map(bool, (self.position, self.group, self.custodian)))
        if self.max is None and self.min is None:
            raise ValueError("a limit needs a max or a min")
        if scopes > (self.measure != "tracking_error"):
            raise ValueError(
                "a limit has one of position, group and custodian at most; tracking error has none"
            )
        if (self.max or 0) > (
            4 if "weight" in self.measure else 1.5 if self.measure == "volatility" else 1
        ):
            raise ValueError(f"max is {self.max:g}, but limits are fractions: write 0.05 for 5%")
        return self


class Fetch(Section):
    """What `factormodel fetch` downloads."""

    coins: tuple[Annotated[FileName, AfterValidator(coin_ticker)], ...] = _field(
        (), "Daily bars", '["BTC", "ETH"]'
    )
    exchange: str = _field("binance", "As ccxt names it")
    quote: Literal["USDT", "USDC", "USD"] = _field("USDT", "USDT, USDC or USD")
    since: date = _field(date(2017, 1, 1), "The first day of a new file")
    french: tuple[FileName, ...] = _field(
        (), "Kenneth French's files", '["F-F_Research_Data_5_Factors_2x3_daily"]'
    )
    fred: tuple[FileName, ...] = _field((), "FRED's series", '["DGS10"]')
    pause: float = _field(
        2.0, "Seconds before the first retry; each waits three times longer", ge=0, le=60
    )
    exchange_url: Address | None = _field(
        None, "A mirror of the exchange", '"https://mirror.example"'
    )
    french_url: Address = _field(
        "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp", "Or a mirror"
    )
    fred_url: Address = _field("https://fred.stlouisfed.org/graph/fredgraph.csv", "Or a mirror")


class Parallel(Section):
    """Where coins' tails, backtest months and many books are worked out. Results are the same."""

    jobs: int = _field(1, "Local processes; no more than the cores are used", ge=1)
    scheduler: str | None = _field(
        None, "A Dask scheduler, instead", '"tcp://scheduler.example:8786"'
    )


class Report(Section):
    """The workbook."""

    title: str = _field("Crypto risk report", "At the top of the first page")
    logo: Path | None = _field(None, "A PNG or JPEG for the first page", '"logo.png"')
    book: str | None = _field(
        None, "The book's name, by which its history is kept; default: its file's", '"Endowment"'
    )
    what_if: dict[str, float | str] = _field(
        {}, "Weights to try; default: 3 points more Bitcoin", '{ BTC = "3%" }'
    )
    funding: str | tuple[str, ...] = _field(
        "cash", "What pays for that: cash, pro-rata, or a list of assets"
    )


class Settings(Section):
    """All settings: `Settings(risk={"confidence": 0.975})`, or `load_settings` for a file."""

    inputs: Inputs = Inputs()
    data: Data = Data()
    model: Model = Model()
    risk: RiskOptions = RiskOptions()
    events: Events = Events()
    tails: Tails = Tails()
    backtest: BacktestOptions = BacktestOptions()
    report: Report = Report()
    fetch: Fetch = Fetch()
    parallel: Parallel = Parallel()
    host: Host = Host()
    proxies: dict[str, Proxy] = _field(
        {},
        "Stand-ins for holdings without prices",
        '[proxies]\nIBIT = "BTC"\nVENTURE = { mix = { SPY = 1.2, ETH = 0.1 }, specific_risk = 0.2 }',
    )
    scenarios: dict[str, Scenario] = _field(
        {},
        "Stress tests beside the usual ones: start and end; shocks, with others = follow or "
        "still; a custodian or stablecoin, with a loss; correlations = 1; or reverse, a loss to explain",
        '[scenarios]\n"Summer 2022" = { start = 2022-06-01, end = 2022-06-18 }\n"Crypto winter" '
        "= { shocks = { BTC = -0.7, SPY = -0.2 } }",
    )
    limits: tuple[Limit, ...] = _field(
        (),
        "A max or min on volatility, var, es, tracking_error, weight, gross_weight, "
        "volatility_share, var_share or es_share; of the book, or of a position, group or custodian",
        '[[limits]]\nmeasure = "es_share"\ngroup = "crypto"\nmax = 0.25',
    )
