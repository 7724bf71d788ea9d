"""What column names mean, in the languages that vendors export."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

RANGE_ROLES = ("open", "high", "low")
NUMBER_ROLES = (*RANGE_ROLES, "close", "adjusted", "volume", "quote_ratio")

# Role -> names. "|" starts a lower rank, which is used only if no column has a higher one.
_ENGLISH = {
    "time": """date, dates, time, datetime, date time, trade date, trading date, observation date,
        open time, time open, start time, start, begin, window start, ts event, gmt time, utc time,
        local time, time period, period, as of date, exchange date, quote date, bar time, dt, ds,
        dtyyyymmdd, yyyymmdd, hhmmss, time utc, date utc, trade time | timestamp, time stamp, ts,
        unix, unix time, unix timestamp, epoch, mts, snapped at, t | close time, time close, end,
        end time""",
    "year": "year",
    "month": "month",
    "day": "day",
    "hour": "hour",
    "minute": "minute",
    "symbol": """symbol, symbols, ticker, tickers, ts code, code, secid, instrument, pair, ric, tic,
        currency pair, stock, asset, security, contract, series id | isin, permno, instrument id""",
    "open": "open, opening, px open, open prc, prcod, mid o, first | o",
    "high": "high, highest, px high, high 1, askhi, prchd, mid h, max, maximum | h",
    "low": "low, lowest, px low, low 1, bidlo, prcld, mid l, min, minimum | l",
    "close": """close, closing, close last, px close, prccd, mid c | settle, settlement, px settle
        | last, px last, last trade, last traded, ltp, latest, trdprc 1 | price, prc, trade price
        | value, obs value, nav per share, net asset value | c""",
    "adjusted": "adj close, adjusted close, close adj, adjusted, adj price, adjusted price",
    "volume": """volume, vol, px volume, total volume, base volume, shares traded, number of shares,
        no of shares, total traded quantity, tottrdqty, ttl trd qnty, real volume, volumefrom,
        cshtrd, acvol uns | tickvol, tick volume, v""",
    "quote_ratio": "quote ratio",
    "change": """change, chg, net change, daily change, pct change, pct chg, change pct, return,
        returns, ret, daily return, log return, prev close, previous close, pre close""",
}
_DECIMAL_COMMA_LANGUAGES = {
    "time": """datum, zeit, uhrzeit, zeitpunkt, handelstag, fecha, hora, data, ora, heure, séance,
        czas, godzina, tarih, saat, dato, tid, tijd, päivä, päivämäärä, pvm, tanggal, ngày, дата,
        время, ημερομηνία""",
    "symbol": "símbolo, simbolo, symbole, sembol, wkn, ativo, código, тикер, инструмент",
    "open": """eröffnung, eröffnungskurs, erster, apertura, abertura, ouverture, ouv, premier,
        otwarcie, açılış, öppen, öppning, öppningskurs, åpning, åbning, avaus, openingskoers,
        eroeffnung, öffnen, abrir, otevření, nyitó, pembukaan, mở, откр, открытие, άνοιγμα""",
    "high": """hoch, höchst, höchstkurs, tageshoch, máximo, máxima, máx, massimo, haut, plus haut,
        najwyższy, maks, yüksek, en yüksek, hoog, hoogste, högst, högsta, høy, høj, ylin,
        tertinggi, cao, макс, максимум, υψηλό""",
    "low": """tief, tiefst, tiefstkurs, tagestief, mínimo, mínima, bas, plus bas, najniższy, düşük,
        en düşük, laag, laagste, lägst, lägsta, lav, alin, terendah, thấp, мин, минимум, χαμηλό""",
    "close": """schluss, schlusskurs, cierre, fechamento, fecho, chiusura, clôture, fermeture,
        zamknięcie, kapanış, slot, slotkoers, stängning, stängningskurs, slutkurs, sluttkurs,
        lukkekurs, päätös, закрытие, закр, κλείσιμο, schließen, clot, závěr, záró | |
        zuletzt, letzter, último, dernier, ostatnio, şimdi, son, laatste, senaste, siste, viimeisin,
        terakhir, lần cuối, τελευταία | kurs, preis, precio, preço, prezzo, prix, cours, koers,
        cena, fiyat, valor, valeur, wert, цена, курс""",
    "adjusted": """cierre ajustado, fechamento ajustado, clôture ajustée, cours de clôture ajusté,
        chiusura aggiustata, chiusura adj, bereinigter schlusskurs, adj schluss""",
    "volume": """volumen, volumi, stücke, stuecke, stück, wolumen, hacim, hac, volym, kl, объём,
        objem, όγκος""",
}
_OTHER_LANGUAGES = {
    "time": """日期, 时间, 時間, 交易日期, 交易时间, 日付, 日付け, 日時, 時刻, 年月日, 날짜, 일자,
        일시, 시간, tarikh, تاريخ, التاريخ, תאריך, วันที่, วันเดือนปี, तारीख""",
    "symbol": "股票代码, 证券代码, 代码, 代號, 證券代號, コード, 銘柄コード, 종목코드",
    "open": """开盘, 开盘价, 開盤, 開盤價, 開市, 始値, 시가, 오픈, buka,
        افتتاح, سعر الفتح, פתיחה, ราคาเปิด""",
    "high": "高, 最高, 最高价, 最高價, 高値, 고가, tinggi, أعلى, عالي, גבוה, สูงสุด",
    "low": "低, 最低, 最低价, 最低價, 安値, 저가, rendah, أدنى, منخفض, נמוך, ต่ำสุด",
    "close": """收盘, 收盘价, 收盤, 收盤價, 收市, 終値, 종가, إغلاق | 结算价 | 最新价, 현재가,
        اخر سعر, שער, ล่าสุด | 价格, 價格, 価格, 가격, 基準価額""",
    "adjusted": "調整後終値, 終値調整値, 调整后收盘价, 复权收盘价, 수정 종가",
    "volume": "成交量, 交易量, 成交股數, 出来高, 売買高, 거래량, الحجم, נפח, ปริมาณ",
}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLER = _words("price prices value index day daily kurs cours de di do ar")
_ADJUSTED = _words("adj adjusted adjustment ajus ajustado ajuste ber bereinigt")
_DERIVED = _words(
    """prev previous pre prior yesterday next lag change chg pct percent return returns ret log diff
    ma sma ema avg average mean weighted time date interest int 52 52w week wk ytd taker quote
    strike target pred predicted anterior precedent vortag"""
)
_SUMMARIES = _words(
    """total totals grandtotal sum subtotal average mean median highest lowest max min count summe
    gesamt totale suma razem toplam итого всего 合计 合計 합계"""
)


@dataclass(frozen=True)
class Label:
    """A column's name and what it says: "AAPL.Close" has the role close and qualifier AAPL."""

    text: str
    role: str | None = None
    rank: int = 0
    qualifier: str = ""
    adjusted: bool = False  # of an open, high, low or volume
    decimal_comma: bool = False  # the name is in a language that writes 1.234,5
    aliases: tuple[str, ...] = ()  # what other rows of the heading say over this column


def fold(text: str) -> str:
    """Letters and digits only, without case or accents."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(filter(str.isalnum, plain))


def _meanings() -> dict[str, Label]:
    return {
        fold(name): Label("", role, rank, decimal_comma=language is _DECIMAL_COMMA_LANGUAGES)
        for language in (_OTHER_LANGUAGES, _DECIMAL_COMMA_LANGUAGES, _ENGLISH)
        for role, ranks in language.items()
        for rank, names in enumerate(ranks.split("|"))
        for name in names.split(",")
        if name.strip()
    }


_MEANINGS = _meanings()
_WORD = re.compile(r"[A-Z]+(?![a-zß-ÿ])|[A-Z]?[^\W\d_A-Z]+|\d+")
_LISTING = re.compile(r"[A-Z]{2,4}\.[A-Z]{1,2}")  # BAS.DE is a ticker, not a French low
_LONGEST_NAME = 120


@lru_cache(maxsize=4096)
def classify(text: str) -> Label:
    """The meaning of a column name. Its role is None if it has none."""
    text = text.strip()
    name = re.sub(r"^\d[a-z]?\. ", "", text)  # "4. close"
    name = re.sub(r"(?i)(?<=close)\.\d$", "", name)  # how pandas tells repeated names apart
    name = re.sub(r"(?i)(?<=close)\s*(adjusted )?close price adjusted for .*", "", name)  # Yahoo
    meaning = _MEANINGS.get(fold(name)) or _abbreviated(name)
    if meaning and ("%" not in name or meaning.role == "change"):
        return replace(meaning, text=text)
    if "%" in name or len(name) > _LONGEST_NAME or _LISTING.fullmatch(name):
        return Label(text)
    return replace(_compound(name), text=text)


def _abbreviated(name: str) -> Label | None:
    """The meaning of "Eröffn.", if all the names that start so agree on it."""
    start = fold(name)
    if not name.endswith(".") or len(start) < 3:
        return None
    found = [meaning for known, meaning in _MEANINGS.items() if known.startswith(start)]
    return found[0] if len({meaning.role for meaning in found}) == 1 else None


def _compound(name: str) -> Label:
    """The meaning of a name that holds a known one among other words."""
    words = list(_WORD.finditer(name))
    folded = [fold(word[0]) for word in words]
    known = {
        (i, j): meaning
        for i in range(len(words))
        for j in range(i + 1, len(words) + 1)
        if (meaning := _MEANINGS.get(key := "".join(folded[i:j])))
        and meaning.role in ("time", *NUMBER_ROLES)
        and not (key.isascii() and len(key) < 3)
    }
    if not known:
        return Label(name)

    def preference(span: tuple[int, int]) -> tuple[int, ...]:
        """Makes "High Date" a time, "Open Price" an open and "open_LOW" the open of a ticker."""
        (first, end), meaning = span, known[span]
        shouted = words[first][0].isupper() and meaning.role in RANGE_ROLES
        is_close = meaning.role == "close"
        return meaning.role != "time", first - end, meaning.rank, shouted, not is_close, -end

    i, j = min(known, key=preference)
    meaning, others = known[i, j], {*folded[:i], *folded[j:]}
    if meaning.role == "time":
        return replace(meaning, rank=meaning.rank + (0 if i == 0 else 3))
    if others & _DERIVED:
        return Label(name)
    rest = re.split(
        r"[\s_()\[\]',:*]+", name[: words[i].start()] + " " + name[words[j - 1].end() :]
    )
    kept = [part.strip(".-/") for part in rest if fold(part) not in {"", *_FILLER, *_ADJUSTED}]
    meaning = replace(meaning, qualifier=" ".join(kept))
    if not others & _ADJUSTED or meaning.role == "adjusted":
        return meaning
    if meaning.role == "close":
        return replace(meaning, role="adjusted")
    return replace(meaning, adjusted=True)


def is_summary(text: str) -> bool:
    """Whether a cell heads a row of totals."""
    return fold(text) in map(fold, _SUMMARIES)
