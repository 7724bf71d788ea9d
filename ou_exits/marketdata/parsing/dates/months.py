"""Month names in the languages that vendors export."""

from functools import lru_cache

from ou_exits.marketdata.parsing.columns.vocabulary import fold

_MONTHS = (
    """january januar jänner janvier enero janeiro gennaio januari styczeń stycznia ocak январь
        января""",
    """february februar février febrero fevereiro febbraio februari luty lutego şubat февраль
        февраля""",
    "march märz mrz mars marzo março maart mrt marzec marca mart март марта",
    "april avril abril aprile kwiecień kwietnia nisan апрель апреля",
    "may mai mayo maio maggio mei maj maja mayıs май мая",
    "june juni juin junio junho giugno czerwiec czerwca haziran июнь июня",
    "july juli juillet julio julho luglio lipiec lipca temmuz июль июля",
    "august août agosto augustus augusti sierpień sierpnia ağustos август августа",
    "september septembre septiembre setembro settembre wrzesień września eylül сентябрь сентября",
    """october oktober octobre octubre outubro ottobre październik października ekim октябрь
        октября""",
    "november novembre noviembre novembro listopad listopada kasım ноябрь ноября",
    """december dezember décembre diciembre dezembro dicembre grudzień grudnia aralık декабрь
        декабря""",
)


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that a name, or three or more of its first letters, stands for."""
    start = fold(word)
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(fold(name).startswith(start) for name in names.split())
    ]
    return months[0] if len(months) == 1 and len(start) >= 3 else None
