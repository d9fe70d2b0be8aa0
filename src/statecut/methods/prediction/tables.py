"""The columns of a parts list and of a library of rates."""

from __future__ import annotations

from collections.abc import Collection

from statecut.formats.tables.layouts import (
    MODE,
    MODE_RATIO,
    NOTES,
    NUMBER,
    RATE,
    RATE_WORDS,
    Column,
    Layout,
    TableKind,
    WordRule,
)
from statecut.methods.prediction import columns
from statecut.methods.prediction.handbook.data import ENVIRONMENTS, HANDBOOK
from statecut.methods.prediction.handbook.tables import with_stresses

_BASE = "base rate|base failure rate|λ0|λb|λб|lambda0|базовая интенсивность отказов|базовая интенсивность|базова інтенсивність відмов|базова інтенсивність"
_CLASS = "class|part class|library class|component class|класс|клас|класс элемента|клас елемента"
_REPAIR = Column(
    "repair time|mttr|mean repair time|время ремонта|время восстановления|час ремонту|час відновлення", "time"
)


def _factor(symbols: str, *words: str) -> Column:
    """`symbols` are the subscripts of K by which the publications call it."""
    forms = ("{}", "{} factor", "k {}", "коэффициент {}", "коефіцієнт {}")
    aliases = [form.format(word) for form in forms for word in words]
    aliases += [f"k{gap}{symbol}" for symbol in symbols.split() for gap in ("", " ")]
    return Column("|".join(aliases), "number")


_FACTOR_STEMS = {
    "load": "load|stress|нагруз*|навантаж*",
    "vibration": "vibrat*|вибрац*|вібрац*",
    "shock": "shock|удар*",
    "humidity": "humid*|влажн*|волог*",
    "pressure": "pressure|altitude|давлен*|высот*|тиск*|висот*",
    "temperature": "temperature|thermal|температур*",
}
_FACTOR_NAMES = ("factor", "coefficient", "коэф*", "коеф*")
_ORDER = "order*|buy|stock|available|avail|min|minimum|moq|backorder|pack|price|cost|spare|purchas*|hand|pin|lead|need*"
_QUANTITY = "quantity|qty|qnty|qte|quantite|menge|anzahl|stuckzahl|cantidad|колич*|кол|кільк*"
_WORD_RULES = (
    WordRule(
        "base_rate", "base rate|generic rate|basic rate|λ 0|λb|λg|базов* интенс*|базов* інтенс*|номинальн* интенс*"
    ),
    WordRule("total_rate", "total rate|total fit|total λ|суммарн* интенс*|сумарн* інтенс*", "price|cost"),
    WordRule("rate", RATE_WORDS, "total|sum|source|share|n|ni"),
    WordRule("mtbf", "mtbf|mttf|наработк*|напрацюван*", "total|source"),
    *(
        WordRule(key, "|".join(f"{stem} {name}" for stem in stems.split("|") for name in _FACTOR_NAMES))
        for key, stems in reversed(_FACTOR_STEMS.items())
    ),
    WordRule(
        "dnp",
        "dnp|dnf|dni|not populate*|not place*|not fit*|not install*|not mount*|no pop|nopop|omit|exclude bom|exclude board",
    ),
    WordRule(
        "fitted",
        "fit|fitted|place|populat*|mount|mounted|install*|assemble*|stuff*|include*|устанавл*|монтаж|встановл*",
        "not",
    ),
    WordRule(
        "designators",
        "designator|refdes|ref des|ref|refs|reference|позицион*|поз|позицій*",
        "supplier|customer|library|lib|manufacturer|vendor",
    ),
    WordRule(
        "quantity",
        "|".join(f"{word} {per}" for word in ("qty", "quantity") for per in ("board", "pcb", "unit", "assembly")),
        _ORDER,
    ),
    WordRule("quantity", _QUANTITY, f"{_ORDER}|total|build|extended"),
    WordRule("quantity", f"{_QUANTITY}|pcs|count", "stock|available|avail|min|minimum|moq|backorder|price|cost|pin"),
    WordRule("footprint", "footprint|package|case|decal|корпус", "height|type|qty"),
    WordRule("description", "description|desc|descr|описание|опис|beschreibung"),
    WordRule(
        "name",
        "наименован*|найменуван*|назван*|назв*|part name|component name|item name|product name|product|bezeichnung",
        "link|url|page",
    ),
    WordRule("value", "value|номинал*|номінал*|wert|valeur"),
    WordRule("part_number", "mpn|manf|mfr pn|mfg pn|manufacturer part|mfr part|mfg part|manufacturer pn", "link|url"),
    WordRule(
        "part_number", "part number|part no|partno|partnumber|pn|model|example part|артикул", "lcsc|jlc*|link|url"
    ),
    WordRule("notes", "note|remark|примечан*|примітк*"),
)


def _fits(keys: Collection[str]) -> bool:
    deciding = {"class", "rate", "base_rate", "total_rate", "mtbf", "designators"}.intersection(keys)
    wording = {"type", "name", "description", "value", "part_number"}.intersection(keys)
    return (bool(deciding) and len(keys) > 1) or ("quantity" in keys and bool(wording))


PARTS = Layout(
    "parts list",
    {
        "number": NUMBER,
        "device": Column("device|equipment|lru|устройство|прибор|пристрій|прилад", carried=True),
        "unit": Column("unit|module|board|assembly|block|subsystem|блок|модуль|плата", carried=True),
        "node": Column("node|circuit|узел|вузол|каскад", carried=True),
        "designators": Column(
            "designators|designator|refs|ref|references|reference|refdes|ref des|reference designator|reference designators|parts|позиционное обозначение|поз обозначение|обозначение|позиційне позначення|поз позначення|позначення"
        ),
        "class": Column(_CLASS),
        "type": Column("type|part type|component type|category|тип|тип элемента|тип елемента"),
        "name": Column(
            "name|part name|component|part|element|item|наименование|название|элемент|найменування|назва|елемент|компонент"
        ),
        "description": Column("description|описание|опис"),
        "value": Column("value|val|comment|designation|valor|identificacion|номинал|номінал"),
        "footprint": Column("footprint|package|huella|boitier|empreinte|gehause|pattern|footprint name|корпус"),
        "symbol": Column("libref|libpart|lib ref|library reference|cmp name|symbol"),
        "quantity": Column(
            "quantity|qty|qnty|count|amount|pcs|number of parts|quantity per pcb|количество|кол во|кол|кількість|к сть|ni",
            "count",
        ),
        "rate": Column(RATE + "|fit|fpmh|fit rate", "rate"),
        "base_rate": Column(_BASE, "rate"),
        "total_rate": Column(
            "total rate|total failure rate|total λ|nλ|n λ|total fit|total fpmh|суммарная интенсивность|сумарна інтенсивність",
            "rate",
        ),
        "rate_unit": Column("rate unit|rate units|units|uom|единица|ед изм|одиниця|од вим"),
        "repair_time": _REPAIR,
        "dnp": Column(
            "dnp|dnf|dni|do not populate|do not place|do not fit|not fitted|не устанавливать|не встановлювати"
        ),
        "fitted": Column("fitted|populate|populated|fit part|mounted|installed"),
        "load": _factor("н нагр нав load", "load", "electrical load", "нагрузка", "нагрузки", "навантаження"),
        "vibration": _factor("вибр виб вібр vib", "vibration", "вибрация", "вибрации", "вібрація", "вібрації"),
        "shock": _factor("ун уд удар", "shock", "удар", "удары", "удара", "удари", "удару"),
        "humidity": _factor("тн вл влаж вол hum", "humidity", "влажность", "влажности", "вологість", "вологості"),
        "pressure": _factor("p давл", "pressure", "давление", "давления", "тиск", "тиску"),
        "temperature": _factor("t темп temp", "temperature", "температура", "температуры", "температури"),
        "factor": Column("πe|πq|πt|πl|πs|pi e|pi q|pi t|environment factor|quality factor", "number", repeats=True),
        "level": Column("level|lvl|bom level|indent|indenture level|уровень|рівень"),
        "part_number": Column("mpn|manufacturer part number|manufacturer part|part number"),
        "mtbf": Column("mtbf|mttf", "time"),
        "status": Column("config|assembly option", repeats=True),
        "notes": NOTES,
    },
    ("designators", "class", "type", "name", "node", "description", "value", "part_number"),
    _fits,
    "designators, a class, a failure rate, or a name and a quantity",
    rules=_WORD_RULES,
    settle=columns.settle,
    suspect=columns.suspect,
    regroup=columns.regroup,
)
LIBRARY = Layout(
    "library of part rates",
    {
        "class": Column(_CLASS),
        "base_rate": Column(f"{_BASE}|{RATE}", "rate"),
        **dict.fromkeys(ENVIRONMENTS, Column("", "rate")),
        "load": PARTS.columns["load"],
        "repair_time": _REPAIR,
        "description": PARTS.columns["description"],
        "notes": Column(NOTES.aliases + "|source"),
    },
    ("class",),
    lambda keys: "class" in keys and not {"base_rate", *ENVIRONMENTS}.isdisjoint(keys),
    "a class and a base rate",
)
MODES = Layout(
    "table of failure modes",
    {
        "class": Column(f"{_CLASS}|part|kind", carried=True),
        "mode": Column(MODE),
        "share": Column(f"share|{MODE_RATIO.aliases}|probability|percent", "share"),
        "notes": Column(NOTES.aliases + "|source|evidence"),
    },
    ("class", "mode"),
    lambda keys: {"class", "mode", "share"} <= set(keys),
    "a class, a failure mode and its share",
)
TABLES = (
    TableKind(
        ("prediction", "parts"), PARTS, is_whole_section=True, lone_rank=3, by_method={HANDBOOK: with_stresses(PARTS)}
    ),
    TableKind(("prediction", "failure_modes"), MODES),
    TableKind(("prediction", "library"), LIBRARY),
)
