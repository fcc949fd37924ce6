"""What columns and totals are called."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

from ..angles import SIDES
from ..options import LATITUDE_FIRST, LONGITUDE_FIRST
from ..text import tidy

NO_MATCH, PARTLY, WHOLLY = 0, 1, 2
# Scripts without spaces hide these words inside longer labels.
_UNSPACED = re.compile("([经經経纬緯]度|[东東西][经經経]|[南北][纬緯]|人口|密度|名称|名稱|경도|위도|인구|밀도|ประชากร)")
_TWO_WORDS = re.compile("(kinh|vĩ|dân|mật) (độ|số)", re.IGNORECASE)


def _words(label: str) -> list[str]:
    """Lower-case words without accents: 'decimalLongitude', 'POP2000' and 'Fläche (km2)' all come apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|º", " ", _TWO_WORDS.sub(r"\1\2", _UNSPACED.sub(r" \1 ", label)))
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced.casefold()) if unicodedata.category(c)[0] != "M")
    return re.findall(r"[^\W\d_]+|\d+", plain)


def _set(text: str) -> frozenset[str]:
    return frozenset(_words(text))


LONGITUDE = _set(
    "longitude lon lng long longitud longitudine longitudinea längengrad laengengrad länge laenge lengtegraad"
    " längdgrad længdegrad lengdegrad pituusaste długość dlugosc délka hosszúság долгота intptlon intptlong"
    " lond longd londd londeg longdeg довгота дължина μήκος boylam bujur kinhđộ 经度 經度 経度 东经 東經 東経"
    " 西经 西經 西経 경도 الطول طول אורך देशांतर ลองจิจูด"
)
LATITUDE = _set(
    "latitude lat latitud latitudine latitudinea breitengrad breite breedtegraad breddgrad breddegrad"
    " leveysaste szerokość šířka szélesség широта intptlat latd latdd latdeg ширина πλάτος enlem lintang vĩđộ"
    " 纬度 緯度 北纬 北緯 南纬 南緯 위도 العرض عرض רוחב अक्षांश ละติจูด"
)
X = _set("x easting eastings east rechtswert ostwert xcoord coordx")
Y = _set("y northing northings north hochwert nordwert ycoord coordy")
Z = _set("z zcoord coordz")
HEAD_COUNT = _set(
    "population pop people persons inhabitants residents einwohner einwohnerzahl bevölkerung bevoelkerung"
    " habitants población habitantes população popolazione abitanti inwoners bevolking befolkning folkmängd"
    " invånare indbyggere innbyggere väkiluku asukasluku ludność ludnosc obyvatel népesség populație население"
    " населення населения жителей πληθυσμός nüfus penduduk dânsố 人口 인구 السكان سكان جمعیت אוכלוסייה जनसंख्या ประชากร"
)
# Statistical offices run the words for "total population" together.
_ABBREVIATED = _set("totpop poptot totalpop poptotal pobtot pobtotal ewz ptot")
HEAD_COUNT |= _ABBREVIATED
WEIGHT = HEAD_COUNT | _set(
    "weight weights wt probability probabilities prob demand gewicht gewichtung wahrscheinlichkeit poids"
    " pondération probabilité peso probabilidad probabilidade probabilità waga vikt"
)
NAME = _set(
    "name names town city place municipality village settlement label nom commune ville nombre municipio nome"
    " comune naam gemeente plaats gemeindename gemeinde ort stadt namn navn nimi nazwa název название назва"
    " όνομα 名称 名稱 名前 地名 이름 الاسم שם"
)
# With one of these beside it, a word above names something else: 'population density', 'pop_rank'.
_OTHER_THINGS = _set(
    "density dens densité densidad densità dichte km sq sqmi per rank growth change year date code id class"
    " error source male female men women 密度 밀도 плотность mậtđộ"
)
IDS = _set("id ids fid gid oid objectid geoid")
KEYS = IDS | _set("code key index fips zip postcode plz insee")
# What a table of places measures, apart from where they are.
MEASURES = KEYS | _set(
    "area perimeter density growth change rate ratio share percent pct rank year age income price cost sales revenue"
    " count total households elevation altitude fläche superficie surface"
)
# The two ends of a route, and what is measured along it.
PLACE = _set("place places demand customer client town tract zone")
SITE = _set("site sites facility facilities candidate store depot station supply hub")
ORIGIN = _set("from origin origins orig source src start input fromid originid inputid") | PLACE
DESTINATION = _set("to destination destinations dest dst target end toid destinationid destid targetid") | SITE
ENDS = ORIGIN | DESTINATION
TIME = _set("time times duration durations traveltime drivetime tt zeit dauer fahrzeit temps durée tiempo")
LENGTH = _set("distance distances dist length cost impedance entfernung distanz distancia")
MINUTES = _set("m min mins minute minutes minuten minutos latm lonm longm latmin lonmin longmin 分")
SECONDS = _set("s sec secs sek seg second seconds sekunden secondes segundos lats lons longs latsec lonsec longsec 秒")
_DEGREES = _set("d dd deg degree degrees decimal dec in grad grados degrés of the positive greenwich equator")
_HEMISPHERE = _set("ns sn ew we eo ow n s e w o h hem hemi hemisphere dir direction ref card cardinal")
_DIRECTIONS = {word: side for name, side in SIDES.items() for word in _words(name) if "." not in name} | {
    **dict.fromkeys(_words("western westlich westliche westward"), "W"),
    **dict.fromkeys(_words("southern südlich südliche southward"), "S"),
}

# Python's `re` and Arrow's RE2 both read this. It only narrows the search for `is_total`.
TOTAL_HINT = "tota|sum|gesamt|zusammen|ensemble|razem|ogółem|celkem|yhteensä|összesen|итого|всего|overall"
_TOTAL = _set(
    "total totals totale totali totaal totalt totaux subtotal subtotals sum summe zwischensumme gesamtsumme suma"
    " summa gesamt insgesamt gesamtergebnis zusammen ensemble razem ogółem celkem yhteensä összesen итого всего overall"
)
_TOTAL_FILLERS = _set("grand sub sous général general generale")


@lru_cache(maxsize=4096)
def _label_words(label: str) -> frozenset[str]:
    return _set(label)


def match(cell: Any, names: frozenset[str]) -> int:
    """How well a header cell fits a set of names."""
    words = _label_words(cell) if isinstance(cell, str) and len(cell) < 200 else frozenset()
    if not words & names:
        return NO_MATCH
    if len(words) == 1:
        return PARTLY if words <= _ABBREVIATED else WHOLLY
    return NO_MATCH if names in (WEIGHT, HEAD_COUNT) and words & _OTHER_THINGS else PARTLY


def names_only(label: str, names: frozenset[str]) -> bool:
    """Whether a label is one of the names, perhaps with a word like "id": 'to_id' is one, and 'Site A' is not."""
    found = _label_words(label)
    return bool(found & names) and found <= names | ENDS | KEYS | NAME | _set("no nr number point")


def is_qualified(label: str) -> bool:
    """Whether a weight's label says more than a year or "total", as 'POP65' does: it may then count only a part."""
    label = re.sub(r"(?<!\d)\d\)", "", label)  # the mark of a footnote
    rest = _label_words(label) - WEIGHT - _TOTAL - _set("tot all 总 總 総 数 人")
    return any(not re.fullmatch(r"(1[6-9]|20)\d\d", word) for word in rest)


def is_fraction(label: str, names: frozenset[str]) -> bool:
    """Whether a label such as 'Min', 'lat_sec' or a bare prime names the minutes, or the seconds, of an angle."""
    rest = {word for word in _label_words(label) - LONGITUDE - LATITUDE if not word.isdigit()}
    return rest <= names and (bool(rest) or label.endswith(("'", '"', "\u2032", "\u2033")))


def is_hemisphere(label: str) -> bool:
    """Whether a column of compass letters is labelled as part of an angle, or not labelled at all."""
    return _label_words(label) <= _HEMISPHERE | LONGITUDE | LATITUDE


def direction(label: str) -> str:
    """The compass letter of a label that says which way its degrees count, as 'Longitude (°W)' does; else ""."""
    rest = _label_words(label) - _DEGREES - _set("geographische geografische wgs nad etrs")
    rest = frozenset(
        word for word in rest if word in _DIRECTIONS or not (word in LONGITUDE | LATITUDE or word.isdigit())
    )
    # O is west in the languages that write 'longitud', and east in the others.
    o = "W" if "longitud" in label.lower() else "E"
    sides = {o if word == "o" else _DIRECTIONS.get(word, "") for word in rest}
    # 'D M S' is how the angle is written, and 'W -' says what a minus sign means.
    return sides.pop() if len(sides) == 1 and not re.search(r"\bd\W*m\b|-\W*$|[(=]\W*-", label, re.IGNORECASE) else ""


def mentions_direction(label: str, side: str) -> bool:
    """Whether a label has the word for a side and for no other, among words that keep `direction` from trusting it."""
    sides = {_DIRECTIONS[word] for word in _label_words(label) if len(word) > 1 and word in _DIRECTIONS}
    return sides == {side} and not direction(label)


def axis_of(label: str) -> int | None:
    """0 if the label of some minutes or seconds names the longitude, and 1 if the latitude."""
    stems = {word[:3] for word in _label_words(label)}
    return 0 if match(label, LONGITUDE) or "lon" in stems else 1 if match(label, LATITUDE) or "lat" in stems else None


def axis_order(label: str) -> str | None:
    """The order in which a label such as 'Lat, Long' or 'lonlat' names both axes, if it does."""
    words = _words(re.sub(r"(?i)(lat|lon|lng|long)(?=lat|lon|lng)|\b[xy](?=[xy]\b)", r"\g<0> ", label))
    easts = [word in LONGITUDE | X for word in words if word in LONGITUDE | LATITUDE | X | Y]
    if len(easts) != 2 or easts[0] == easts[1]:
        return None
    return LONGITUDE_FIRST if easts[0] else LATITUDE_FIRST


def same_name(cell: Any, wanted: str) -> bool:
    """Whether a header cell is the name that the user typed, whatever the case and spacing."""
    return tidy(cell).casefold() == tidy(wanted).casefold()


def is_total(cell: Any) -> int:
    """WHOLLY for 'Total' or 'Grand total'; PARTLY for 'Total France' or 'Texas total'."""
    if not isinstance(cell, str) or not re.search(TOTAL_HINT, cell.lower()):
        return NO_MATCH
    words = [word for word in _words(cell[:200]) if word not in _TOTAL_FILLERS]
    if not words or not {words[0], words[-1]} & _TOTAL:
        return NO_MATCH
    return WHOLLY if len(words) == 1 else PARTLY
