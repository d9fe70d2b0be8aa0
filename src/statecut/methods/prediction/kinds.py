"""What the words of a row say about the kind of a part, in English, Russian and Ukrainian.

A kind's `words` name it wherever they stand. Its `hints` count only under a designator that allows the kind: "10k"
means a resistor under R, and "switch" a chip under U. Where several kinds fit, the first wins, so that a battery
connector is a connector and a motor driver is no motor. In a pattern, < starts a word and > ends its letters.
"""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

NO_PART = "none"  # stands for the class of a row that is no electrical part


class Kind(NamedTuple):
    part_class: str
    family: str
    words: str
    hints: str = ""

    def is_named_in(self, text: str) -> bool:
        return bool(self.words) and compiled(self.words).search(text) is not None

    def mentions(self, text: str) -> list[re.Match[str]]:
        return list(compiled(self.words).finditer(text)) if self.is_named_in(text) else []

    def is_hinted_in(self, text: str) -> bool:
        return bool(self.hints) and compiled(self.hints).search(text) is not None


@functools.cache
def compiled(pattern: str) -> re.Pattern[str]:
    with_edges = re.sub(r"(?<!\?)<", r"(?<![^\\W_])", pattern).replace(">", r"(?![^\W\d_])")
    return re.compile(with_edges.replace(" ", "[ _-]?"), re.MULTILINE)


_COPPER = (
    "net tie|fiducial|passmarke|test (point|pad)|mount(ing)? (hole|pad)|<logo>|solder (jumper|bridge|pad|wire)|<oshw>"
    "|guard ring|(housing|power|wire) pad|stand off|mouse bite|tooling hole|контрольн\\w+ точк|отверсти|отвір"
)
_HARDWARE = (
    "<(screw|fastener|hardware|bolt|nut|washer|spacer|rivet|bracket|grommet|gasket|bearing|pulley|spring|magnet|knob|strap|clamp)s?>"
    "(?!\\W*(term|clamp|lock|type|load|contact|mount))"
    "|<(propeller|prop|wheel|tire|tyre|gear|belt|shaft|coupler|rod|tube|plate|arm|leg|frame|chassis|canopy|fuselage|horn)s?>"
    "(?!\\W*(cortex|m\\d|(?<=arm)\\d|32|®|based|mcu|micro|antenna|relay))|<m\\d(\\.\\d)? x \\d+ mm>|<case (top|bottom|lid)"
    "|<(enclosure|heat sink|heat shrink|zip tie|cable tie|velcro|filament|adhesive|glue|foam|stencil|sticker|dampe?ne?r)"
    "|(motor|camera|servo|battery|antenna|gps|sensor) (mount|cover|tray|pad)|3d print|bare (pcb|board)|^pcbs?$"
    "|printed circuit board|shield(ing)? (can|cover|clip)|rf shield|landing gear|threaded insert|<tape>(?!.*reel)"
    "|<(винт|гайк|шайб|стойк|радиатор|корпус>|рама>|пропеллер|пропелер|гвинт|стійк|радіатор)|печатная плата|плата печатная"
)
_CONNECTOR = (
    "connector|<conn>|<header|<hdr|receptacle|<rcpt|socket|<jack>|<plug>|<jst|molex|<xt[369]0|<rj\\d\\d|<d sub|<db(9|15|25|37)(?!\\d)"
    "|<pinhd|pin (strip|head)|<(battery|cell|card|sim|sd) (holder|clip|contact|slot)|<shunt jumper|<jumper>(?! wire)"
    "|(micro|mini) usb|usb (micro|mini|type|[abc]>)|type c>|разъ[её]м|роз.?єм|вилка|розетка|соединител|з.?єднувач|гнездо"
)
_MODULE = (
    "<module|breakout|<arduino|raspberry|<rpi>|<teensy|nucleo|<feather>|wroom|wrover|<esp (0|1)\\d|nodemcu|<wemos"
    "|dev(elopment)? (board|kit)|pixhawk|flight control|autopilot|<escs?>|speed control|<u?bec>|<pdb>|<psu>|mean well|driver (carrier|board)|<vtx>|<camera>"
    "|power (supply|distribution|bank)>|<rfm\\d\\d|<xbee|<(neo|max|sam|zed) [mf]?\\d{1,2}[a-z]>|<hc 0[56]|<sim\\d{3}|jetson"
    "|модул[ьяі]|блок питания|блок живлення|пол[её]тн\\w+ контрол|польотн\\w+ контрол|регулятор (хода|оборотов|обертів)"
)
_ANALOGUE = (
    "op amp|amplif|regulat|<v?reg>|<ldo>|comparator|<buck>|<boost>|dc.?dc|<(ten|tmr|tsr) \\d|<r\\d[a-z]{1,2} \\d{4}>|step (up|down)|charger|voltage ref|<vref>"
    "|(gate|motor|led|fet|bridge) (pre )?driver|<(adc|dac|lna|mixer)>|supervisor|load switch"
    "|<(lm|lmv|lp|lt|ltc|tl|tlv|tps|opa|ina|ams|ld|mic|mp|drv|tp|ncp|xc)\\d{3}|<ir2\\d{3}|<l?78[lm]?\\d\\d(?!\\d)|<ne5\\d\\d|<mcp(1[67]|6|73)\\d"
    "|усилител|підсилювач|стабилизатор|стабілізатор|компаратор|аналогов"
)
_DIGITAL = (
    "<ics?>|integrated circuit|<mcu>|microcontroller|processor|<fpga|<cpld|transceiver|<(buffer|inverter|multiplexer)>"
    "|<rtc>|real time clock|shift register|level (shift|transl)|logic gate|<stm(32|8)|<at(mega|tiny|sam)|<pic\\d\\d|<esp(32|8266)|<nrf\\d\\d|<rp2\\d{3}"
    "|74(a?hct?|ls|lvc|act?)\\d|<cd4\\d{3}|<ft23\\d|<ch34\\d|<cp210\\d|микросхем|мікросхем|микроконтрол|мікроконтрол"
)
_SENSOR = (
    "sensor|<imu>|gyro|acceleromet|magnetomet|baromet|compass|<lidar|<sonar|rangefinder|thermocouple|load cell|pitot"
    "|<(mpu|icm|bm[ipe]|bno|lsm|lis|hmc|qmc|adxl) ?\\d|<ms56\\d\\d|датчик|давач"
)
_MOTOR = "<motors?>|<bldc>|brushless|<fans?>|blower|<pump>|двигател|двигун|мотор|вентилятор"

KINDS = (
    Kind(NO_PART, "copper", _COPPER, "<(hole|pad|tp|mh|sj|fid|m[2-5])>"),
    Kind("fuse_holder", "fuse", "fuse (holder|clip|block)|держатель (предохр|вставки)"),
    Kind("terminal_block", "connector", "term(inal)? bl(oc)?k|screw term|клемм|клем[аин]|колодк", "terminal"),
    Kind("cable", "cable", "<(cable|harness|pigtail)s?>(?! tie)|<wires?>(?!\\W*(to|wound))|кабель|провод>|жгут|дріт"),
    Kind(
        "connector_rf",
        "connector",
        "<bnc>|<u.?fl>|<ipex|<mmcx|coax|(rp|conn\\w*) sma>|sma (conn|jack|edge|fem)",
        "<sm[ab]>",
    ),
    Kind("connector_board", "connector", _CONNECTOR, "<pins?>|<usb|\\dx\\d"),
    Kind("module", "module", _MODULE),
    Kind(
        "optocoupler",
        "optocoupler",
        "opto (coupl|isol)|photo coupl|оптрон|оптопар|<pc8[1-4]7|<tlp\\d{3}|<[46]n\\d\\d|<moc30\\d\\d",
        "opto",
    ),
    Kind(
        "ic_rom",
        "chip",
        "<(ee|e)?prom>|flash mem|(nor|nand|spi|serial) flash|<w25[qx]|24(lc|aa|c)\\d\\d|<пзу>",
        "<rom>",
    ),
    Kind("ic_logic", "chip", "<mcu>|microcontroller|processor|<stm32|<atmega|микроконтрол|мікроконтрол"),
    Kind("ic_ram", "chip", "<(s|d|sd|ps|f)ram>|<озу>", "<ram>"),
    Kind("ic_analog", "chip", _ANALOGUE, "<amp>|<lm\\d|<tl0|<opa|<ne5|analog|compar"),
    Kind("ic_logic", "chip", _DIGITAL, f"{_SENSOR}|driver|controller|switch|interface|<(qf[np]|[lt]qfp|t?ssop|bga)"),
    Kind("photodiode", "diode", "photo diode|фотод[иі]од|<bpw\\d"),
    Kind("phototransistor", "transistor", "photo transistor|фототранзистор"),
    Kind("photoresistor", "resistor", "photo (resistor|cell)|<ldr>|фоторезистор"),
    Kind("thermistor", "resistor", "thermistor|<ntc[a-z]?>|терморезистор|терм[иі]стор", "<ptc>(?!.*(fuse|reset))"),
    Kind("diode_zener", "resistor", "varistor|voltage dependent res|<mov>|варистор"),
    Kind("fuse", "fuse", "fuse|poly switch|<pptc>|предохранител|запобіжник|вставка плавк", "<ptc>"),
    Kind(
        "potentiometer",
        "resistor",
        "potentiomet|<(trim ?)?pot>|trimmer(?! cap)|variable res|rheostat|потенц[иі]ометр|подстроечн|переменн\\w+ рез"
        "|резистор (перемен|змінн|підстро)|<сп[345]>",
        "<trim|<pot",
    ),
    Kind(
        "choke",
        "coil",
        "ferrite|<bead>|<choke|<(blm\\d\\d|bk\\d{4}|mpz\\d{4})|emi filter|дроссел|дросел|ферр?ит",
        "<filter",
    ),
    Kind("resistor_film", "resistor", "resistor|<res>|резистор", "ohm|ω|<ом>|^\\d[\\d.,]* ?[rkm]?\\d*>|<r \\d{4}"),
    Kind(
        "capacitor_aluminium",
        "capacitor",
        "electrolytic|tantal|<cap (alum|tant)|super cap|электролит|електроліт|тантал|<к5[023]>",
        "(?<![\\d.,])([2-9]\\d\\d|\\d{4}) ?[uµμ]f>|electroly|<elec>|<elko|<cp>|<cpol|(?<!un)(?<!non)(?<!non.)polari|alumin|оксидн",
    ),
    Kind("capacitor_film", "capacitor", "film cap|<cap film", "film|polyester|polyprop|пл[её]ночн|плівков|<к7[38]>"),
    Kind("capacitor_mica", "capacitor", "mica cap", "<mica>|слюд"),
    Kind("capacitor_paper", "capacitor", "paper cap", "<paper>|бумажн|паперов"),
    Kind(
        "capacitor_ceramic",
        "capacitor",
        "capacitor|<cap cer|<mlcc|конденсатор|\\d ?([pnuµμ]f|мкф|пф|нф)>",
        "<caps?>|^\\d[\\d.,]* ?[pnuµμ]?\\d*>|<c \\d{4}",
    ),
    Kind("transformer_power", "transformer", "(power|mains) transformer|трансформатор (сил|сетев|питан|живл)"),
    Kind("transformer_signal", "transformer", "transformer|<xfmr|<balun|трансформатор"),
    Kind("inductor", "coil", "inductor|<fixed ind>|катушк|котушк|индуктивн|індуктивн", "<coil|\\d ?([numµμ]h|мкгн)>"),
    Kind("display_lcd", "display", "<lcd|<tft>|<жки>"),
    Kind("display_led", "display", "display|<oled|(7|seven) seg|дисплей|(индикатор|індикатор) (знак|цифр|сем)"),
    Kind("thyristor", "thyristor", "thyristor|<scr>|<triac|<diac>|тиристор|с[иі]м[иі]стор|<ку\\d{3}|<bt1[35]\\d"),
    Kind(
        "led",
        "diode",
        "<leds?>|chipled|light emitting|<ws281\\d|<sk68\\d\\d|neopixel|св[еі]т[ол]+д[иі]од|<ал\\d{3}",
        "<led",
    ),
    Kind("varactor", "diode", "varactor|varicap|варикап"),
    Kind(
        "diode_zener",
        "diode",
        "zener|<tvs|<bz[xtv]\\d|<sm[abc]j\\d|<usblc|esd (prot|diode|supp)|<pesd|стаб[иі]л[иі]трон|супрессор|<кс\\d{3}",
        "<esd|<1n47\\d\\d|<mmsz",
    ),
    Kind(
        "rectifier_bridge",
        "diode",
        "bridge rect|<db10\\d|<mb\\d+[sf]>|diode bridge|rectifier bridge|диодный мост|діодний міст",
        "bridge|мост",
    ),
    Kind(
        "diode_rectifier",
        "diode",
        "rectif|schottky|1n(400|5[48])\\d|выпрямит|випрям|шотт?к[иі]",
        "<ss\\d\\d|<mbr|<pmeg|<bat\\d\\d",
    ),
    Kind("diode_switching", "diode", "<diode|1n4148|<д[иі]од|<кд\\d{3}"),
    Kind(
        "fet_silicon",
        "transistor",
        "fet>|<[np] ?mos>|<[np] ch(annel)?>|<bss\\d|2n700\\d|<ir[fl][a-z]{0,2}\\d|полев|польов|<кп\\d{3}",
        "<(ao|si|dm[gnp]|fd[a-z]|bsc|csd|nt[a-z]+|psmn)\\d{2}|<ir[fl]|<st[bdlp]\\d+n",
    ),
    Kind(
        "transistor_bipolar",
        "transistor",
        "transistor|<(npn|pnp|bjt|igbt)>|<mmbt|<bc[3-8]\\d\\d|транзистор|<кт\\d{3}",
        "<2n\\d{4}|sot ?23|to ?92",
    ),
    Kind(
        "crystal", "crystal", "crystal|<xtal|resonator|oscillator|<tcxo|<saw>|кварц|резонатор", "\\d ?([mk]hz|[мк]гц)"
    ),
    Kind("relay", "relay", "<relay|contactor|<реле>|контактор"),
    Kind("circuit_breaker", "switch", "circuit breaker|автоматическ\\w+ выключ|выключатель автомат"),
    Kind(
        "switch_toggle",
        "switch",
        "toggle|<(slide|rocker|dip) sw|<sw\\w* (slide|dip|rocker)|тумблер",
        "<[sd]pdt>|slide|<dip>",
    ),
    Kind("switch_rotary", "switch", "rotary (sw|enc)|<encoder|галетн|[эе]нкодер", "rotary"),
    Kind("microswitch", "switch", "micro switch|limit switch|end stop|микропереключ|мікроперемик"),
    Kind("switch_reed", "switch", "<reed>|геркон"),
    Kind(
        "switch_button",
        "switch",
        "button|<tact(ile)?>|<switch|кнопк|переключател|выключател|перемикач|вимикач",
        "<push",
    ),
    Kind("lamp_dc_12v", "lamp", "<(lamp|bulb)s?>|<лампа"),
    Kind(
        "buzzer",
        "sounder",
        "buzzer|<beep(er)?>|<mic>(?!\\d)|speaker|microphone|sounder|siren|зуммер|зумер|динам[иі]к|м[иі]крофон|излучатель звук",
        "piezo",
    ),
    Kind("antenna", "antenna", "antenna|<aerial|антенн?а"),
    Kind(NO_PART, "hardware", _HARDWARE),
    Kind("motor_servo", "motor", "<servo|серво"),
    Kind("motor_stepper", "motor", "stepper|<nema ?\\d\\d|шагов|кроков"),
    Kind("motor", "motor", _MOTOR, "\\d ?kv>"),
    Kind("battery", "battery", "batter(y|ies)|<li (po|ion)|<lifepo|18650|<cr[12]\\d{3}|\\d ?mah>|акк?умулятор|батаре"),
    Kind("sensor", "sensor", _SENSOR),
    Kind("solenoid", "actuator", "solenoid|<valve|<heater|actuator|electromagnet|[эе]лектромагн|клапан|нагр[еі]ва"),
    Kind(
        "module",
        "module",
        "<(gps|gnss|receiver|transmitter|telemetry|radio|modem|gimbal|controller|driver|converter)s?>|при[её]мник|приймач|переда(тчик|вач)",
    ),
    Kind("choke", "coil", "<filter>|<ф[иі]льтр"),
)
# The last resort, where neither a word nor a designator tells the kind.
BY_PACKAGE = (
    Kind("ic_logic", "chip", "<(so|soic|t?ssop|msop|sop|[lt]?qfp|[vw]?qfn|dfn|bga|lga|dip|dil) ?\\d|sot 23 [568]>"),
    Kind("transistor_bipolar", "transistor", "<sot (23|323|89)(?!\\d)|<to (92|220|252|263)|<d2?pak"),
    Kind("diode_switching", "diode", "<sod \\d|<do (35|41|214)"),
    Kind("connector_board", "connector", "<\\d x \\d\\d?>|<usb>|<sma>"),
    Kind("resistor_film", "resistor", "\\d (ohm|ω|к?ом)>"),
)
