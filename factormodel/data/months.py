"""The months' names and their abbreviations, in English and in languages with a decimal comma."""

_ENGLISH = "january february march april may june july august september october november december"
_OTHERS = (
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber mrz april mai juni juli august september oktober november desember",
    "januar februar marts april maj juni juli august september oktober november december",
    "januari februari mars april maj juni juli augusti september oktober november december",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada "
    "grudnia",
    "ledna února března dubna května června července srpna září října listopadu prosince",
    "led úno bře dub kvě čvn čvc srp zář říj lis pro",
    "ocak şubat mart nisan may\u0131s haziran temmuz ağustos eylül ekim kas\u0131m aral\u0131k",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)


def _numbers(*languages: str) -> dict[str, int]:
    """Whole names and their first three or four letters, unless those fit two months."""
    meanings: dict[str, set[int]] = {}
    for language in languages:
        for number, name in enumerate(language.split(), 1):
            for spelling in (name[:3], name[:4], name):
                meanings.setdefault(spelling, set()).add(number)
    return {spelling: min(found) for spelling, found in meanings.items() if len(found) == 1}


ENGLISH_MONTHS = _numbers(_ENGLISH)
MONTH_NUMBERS = _numbers(*_OTHERS) | ENGLISH_MONTHS
