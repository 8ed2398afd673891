"""Writes a known book in the many layouts that systems export. The figures are simulated."""

import csv
import io
from dataclasses import dataclass

CLASSES = {
    "Equities": {"SPY": "BROAD INDEX FUND", "AAPL": "FRUIT MAKER INC", "TM": "CAR MAKER CORP"},
    "Fixed Income": {"AGG": "BOND INDEX FUND", "BND": "TOTAL BOND MARKET ETF"},
    "Crypto": {"BTC": "Bitcoin", "ETH": "Ether", "SOL": "Solana"},
}
HEADINGS = {
    "name": ["Ticker", "Symbol", "Asset", "StockTicker", "Security", "Financial Instrument"],
    "description": ["Description", "Security Name", "Company"],
    "value": ["Market Value", "Value", "MV", "Mkt Val", "Current Value", "market_value"],
    "base": ["Base Market Value", "Market Value (USD)", "Value (Base)", "MV USD", "Rptg Value"],
    "weight": ["Weight", "Weight (%)", "% of Portfolio", "Pct of NAV"],
    "quantity": ["Quantity", "Shares", "Position", "Units Held"],
    "price": ["Price", "Last Price", "Close"],
    "currency": ["Currency", "Local Currency", "CCY"],
    "class": ["Asset Class", "Category"],
    "account": ["Account", "Account Number"],
    "cost": ["Cost Basis", "Book Value", "Prior Value", "Unrealized Gain"],
    "row": ["Row Type", "Level"],
    "acquired": ["Date Acquired", "Open Date"],
}
RATES = {"USD": 1, "JPY": 150, "EUR": 0.8}


@dataclass(frozen=True)
class Line:
    account: str
    group: str
    ticker: str
    quantity: int
    price: int
    currency: str

    @property
    def value(self):
        return self.quantity * self.price


def random_book(random):
    """Often with equal amounts, so that one line is the sum of others by chance."""
    accounts = ["One 001", "Two 002", "Three 003"][: random.choice([1, 1, 2, 3])]
    is_round, is_foreign = random.random() < 0.4, random.random() < 0.3
    lines = []
    for account in accounts:
        for group in random.sample(list(CLASSES), random.randint(1, 3)):
            for ticker in random.sample(list(CLASSES[group]), random.randint(1, 2)):
                quantity = random.choice([10, 20]) if is_round else random.randint(4, 900)
                price = 100 if is_round else random.randint(5, 500)
                currency = random.choice(list(RATES)) if is_foreign else "USD"
                lines.append(Line(account, group, ticker, quantity, price, currency))
    return lines


class Layout:
    def __init__(self, random, lines):
        self.random, self.lines, self.rows = random, lines, []
        maybe = [key for key in ("description", "weight", "cost", "class") if random.random() < 0.5]
        self.fields = ["name", "value", *maybe, *random.choice([[], ["quantity", "price"]])]
        self.is_foreign = any(line.currency != "USD" for line in lines)
        if self.is_foreign:
            self.fields += random.choice([["currency", "base"]] * 3 + [["currency"], ["base"]])
        self.accounts = random.choice(["column", "titles", "headings"])
        self.lots = random.choice([None, None, "blank", "row", "indent", "acquired"])
        self.subtotals = random.choice([None, None, "label", "word", "blank", "above", "indent"])
        self.has_headings = self.subtotals not in ("above", "indent") and random.random() < 0.3
        self.account_totals, self.total = random.random() < 0.5, random.choice(["", "top", "end"])
        self.fields += {"row": ["row"], "acquired": ["acquired"]}.get(self.lots, [])
        self.fields += ["account"] if self.accounts == "column" else []
        if random.random() < 0.5:
            random.shuffle(self.fields)
        self.headings = [random.choice(HEADINGS[field]) for field in self.fields]
        self.nav = sum(line.value for line in lines)

    def text(self):
        random = self.random
        if random.random() < 0.5:
            self.rows += [["Holdings report"], ["As of", "2023-12-29"], []]
        accounts = list(dict.fromkeys(line.account for line in self.lines))
        for number, account in enumerate(accounts):
            self._account(account, is_first=not number)
        if self.total == "end":
            self._add({"name": random.choice(["Total", "Grand Total", "TOTAL:"])}, self.lines)
        if random.random() < 0.5:
            self.rows += [[], ["Values are not audited, and may change."], ["Source: our books"]]
        out = io.StringIO()
        csv.writer(out, delimiter=random.choice(",;\t"), lineterminator="\n").writerows(self.rows)
        return out.getvalue()

    def _account(self, account, is_first):
        own = [line for line in self.lines if line.account == account]
        if self.accounts == "titles":
            self.rows += [[], [account]]
        if is_first or self.accounts == "titles" or self.random.random() < 0.2:
            self.rows.append(self.headings)
        if is_first and self.total == "top":
            self._add({"name": "Portfolio Total"}, self.lines)
        if self.accounts == "headings":
            self.rows.append([f"Account: {account}"])
        for group in dict.fromkeys(line.group for line in own):
            self._group(group, [line for line in own if line.group == group])
        if self.account_totals:
            self._add({"name": "Account Total", "account": account}, own)

    def _group(self, group, lines):
        cells = {"account": lines[0].account}
        if self.has_headings:
            self.rows.append([group])
        if self.subtotals == "above":
            self._add(cells | {"name": f"Total {group}"}, lines)
        if self.subtotals == "indent":
            self._add(cells | {"name": group}, lines)
        for line in lines:
            self._position(line, "  " if self.subtotals == "indent" else "")
        names = {"label": f"{group} Total", "word": "Subtotal", "blank": ""}
        if self.subtotals in names:
            self._add(cells | {"name": names[self.subtotals]}, lines)

    def _position(self, line, indent):
        def cells(part):
            return {
                "name": indent + part.ticker,
                "description": CLASSES[part.group][part.ticker],
                "class": part.group,
                "account": part.account,
                "quantity": part.quantity,
                "price": f"{part.price * RATES[part.currency]:.2f}",
                "currency": part.currency,
                "row": "Position",
            }

        self._add(cells(line), [line])
        if self.lots and self.random.random() < 0.7:
            first = self.random.choice([line.quantity, line.quantity // 2, 1])
            for quantity in filter(None, (first, line.quantity - first)):
                lot = Line(**vars(line) | {"quantity": quantity})
                marks = {
                    "blank": {"name": "", "description": ""},
                    "row": {"row": "Lot"},
                    "indent": {"name": f"{indent}  {line.ticker}"},
                    "acquired": {"acquired": "2021-03-04"},
                }
                self._add(cells(lot) | marks[self.lots], [lot])

    def _add(self, cells, lines):
        base = sum(line.value for line in lines)
        local = sum(line.value * RATES[line.currency] for line in lines)
        is_mixed = len({line.currency for line in lines}) > 1
        figures = {
            "value": "" if is_mixed and "base" in self.fields else f"{local:,.2f}",
            "base": f"{base:,.2f}",
            "weight": f"{100 * base / self.nav:.2f}",
            "cost": f"{0.9 * base + 7:.2f}",
        }
        self.rows.append([(figures | cells).get(field, "") for field in self.fields])
