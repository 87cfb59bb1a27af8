"""The words that loss files use, in the major European languages.

Patterns apply to ``words(text)``: lower case, no accents, single spaces. Stems match inside
words, as German, Dutch and the Nordic languages join them.
"""

from __future__ import annotations

import re
import unicodedata

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "đ": "d", "ı": "i"})


def fold(text: str) -> str:
    """Text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    split = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return "".join(letter for letter in split if not unicodedata.combining(letter))


def words(text: str) -> str:
    """'GrossLoss_(EUR)' as 'gross loss eur'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2})", " ", text[:200])
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def _pattern(stems: str, whole: str = "") -> re.Pattern[str]:
    """Matches any stem, or any whole word; an underscore stands for an optional space."""
    parts = stems.split() + [rf"\b{word}\b" for word in whole.split()]
    return re.compile("|".join(fold(part).replace("_", " ?") for part in parts))


AMOUNT = _pattern(
    "loss amount cost betrag verlust schaden kosten montant perdita perdite "
    "perdida ammontare bedrag verlies schade kwota koszt belopp belop forlust tappio castka "
    "ztrata osszeg veszteseg prejuizo pierder сумма убыт потер ποσο ζημι",
    "amt gla couts? pertes? import[eoi] importes monto perdas? custos? strat[ay]? tab tap",
)
LOSS = _pattern(
    "loss cost verlust schaden kosten perdit perdida verlies schade forlust убыт",
    "pertes? couts? perdas? strat[ay]",
)
WEAK_AMOUNT = _pattern(
    "severity damage impact",
    "size value claims? paid incurred wert valeur valor valore waarde wartosc summa suma",
)
PAYMENT = _pattern(
    "penalt settlement compensat payout indemn refund restitution write_off charge_off bussgeld "
    "redress chargeback remediation shortfall expense "
    "strafe entschadig amende sancion sanzion sanction boete grzywn odszkodow штраф",
    "fines? price bill ransom stolen multas? kara danos? dann[oi] dommages? degats? skade[a-z]* "
    "skad[ao]r? ущерб",
)
# Money that is not the loss.
OTHER_MONEY = _pattern(
    "transaction transakt notional nominal principal insured deductible budget balance turnover "
    "umsatz darlehen prestamo versicherungssumme selbstbehalt franchise",
    "at_risk market_(?:value|cap) loans? deal trade limit assets? contract invoice saldo",
)
# Things that are counted, unless the header also names money: "Staff", but not "Staff cost".
COUNTED = _pattern(
    "fatal death injur casualt displac affected evacu homeless victim person people employee staff "
    "headcount customer client household individual resident vehicle building verletzt "
    "todesf betroffen mitarbeit kunden blesse salarie herido muerto fallecid afectad emplead "
    "ferit ferido morto vittim vitima dipendent gewond doden slachtoffer medewerk rann ofiar "
    "complaint passenger patient hospitali "
    "pracownik skadade погиб пострадав сотрудник",
    "dead killed missing tote morts? morti deces fte users? events incidents accounts items "
    "jobs homes total_units",
)
# Units that are not money, whatever else the header says: "Loss (barrels)", "Loss level".
NOT_MONEY = _pattern(
    "duration volume quantity weight latitude longitude barrel gallon stunden heures dauer "
    "probabilit likelihood (?:company|firm|sample|team)_size gewicht menge duree duracion durata "
    "cantidad_de",
    "days hours? hrs minutes tage jours dias giorni horas bbls? litres? liters? tonnes? tons? kg "
    "[mk]wh? acres hectares km records lives life lat lon lng level band bucket grade stufe klasse "
    "location reason status zip postal post_code niveau nivel livello pct age "
    "^(?:log|ln|log10) amount_of_(?:people|persons|staff|customers)",
)
UNIT = re.compile(
    r"^((amount|loss) )?(units?|scale|magnitude|multiplier|einheit|unite|unidad)$|exp$"
)
FLAG = _pattern("indicator kennzeichen indicateur indicador indikator", "flag flg ind yn y_n bool")
GROSS = _pattern("gross(?!e) brutt bruto брутто", "gla brute? bruta lord[oa]")
NET = _pattern("nett netloss netamount нетто", "net net[oa] liquid[oa] after_recover[a-z]*")
RECOVERY = _pattern(
    "recover recouvr recuper erstatt ruckfluss rueckfluss regress minderung terugvord odzysk "
    "atervinn возмещ"
)
# Money that came back, or else that was paid to customers.
REPAYMENT = _pattern("reimburs recoup repaid salvage subrogat rembours reembols rimbors")
NOT_RECEIVED = _pattern("expected potenti receivable pending erwartet attendu percent", "rate pct")
INSURANCE = _pattern(
    "insur indirect versicher assurance assicura verzeker ubezpiecz forsakr forsikr страхов",
    "ortm seguros?",
)
# Beside a word for insurance, money that the insurer paid: "Insurance proceeds".
RECEIVED = _pattern(
    "proceed payout payment receiv reimburs compensat indemn leistung zahlung uitkering "
    "rembours risarcim odszkodow",
    "paid",
)
NOT_INSURANCE = _pattern("non_insur excl other_than sonstig", "hors ohne direct")
IDENTIFIER = _pattern(
    "referen identif(?!ied|ication_date) nummer numero eventid lossid claimid incidentid",
    "id nr no ref number key",
)
EVENT_ID = re.compile(
    r"((root|related|loss|event|claim|incident|ereignis|schaden) ?)*"
    r"(id|ref|reference)( number| no)?|(event|claim|incident|loss) (number|no)"
)
VERSION = _pattern(
    "amend restat anderungs wijziging", "versions? versione versao versie wersja revisions? версия"
)
NOT_AN_AMOUNT = _pattern(
    "potenti potenzi expected threshold schwelle categor kategor descri beschreib anzahl cumul "
    "kumul centre center stelle percent",
    "income revenue premium exposure count type typ tipo art code class score rating rate ratio "
    "rank index row line unnamed month day quarter",
)
TOTAL = _pattern(
    "total gesamt totaal summe insgesamt subtot razem lacznie ogolem celkem yhteensa osszesen "
    "итог всего συνολ",
    "sum som somme soma somma suma summa i_alt",
)

DATE = _pattern(
    "datum fecha дата ημερομην paivamaara", "date datetime data dato dt day time timestamp tag"
)
YEAR = _pattern(
    "year jahr annee jaar", "yyyy yr gj fy anno ano rok ar aar vuosi ev год ετος exercice"
)
ACCOUNTING = _pattern(
    "account book ledger post(?:ing|ed) recogni buchung comptab contab boek ksiegow bokfor "
    "bogfor учет"
)
# Also accounting dates, where a rule prescribes those.
LEDGER = _pattern("provision", "gl g_l p_l pnl")
DISCOVERY = _pattern(
    "discover detect identified identification entdeck feststell erkenn decouv descubr descob "
    "scopert rilevaz ontdek wykry upptack opdag обнаруж выявл"
)
OCCURRENCE = _pattern(
    "accident unfall sinistr siniestr occur event loss incident beg[iau]n start eintritt ereignis "
    "schaden surven debut evenement ocurr ocorr accadim inicio inizio gebeurt zdarzen wystapien "
    "событ"
)
NOT_A_LOSS_DATE = _pattern(
    "export extract updat modif creat clos settle birth report print as_of stichtag abschluss "
    "clotur cierre chiusur finish resol restor complet refresh snapshot aktualis geander "
    "mise_a_jour actualiza aggiorna atualiza gewijzigd",
    "end ended ^to$ ende enddatum fin fine run stop dob changed? until bis date_to eind einddatum",
)
# The day on which a record was made.
ENTRY = _pattern(
    "entry entered recorded registr logged captur input upload erfass eingabe saisie inserim "
    "invoer wprowadz ввод",
    "added loaded load",
)
# A date of the deal, policy or person concerned, which may be years before the loss.
OTHER_DATE = _pattern(
    "contract contrat vertrag policy poliza polizza inception maturit expir originat install "
    "manufactur construct employment purchas account_open falligkeit echeance vencimiento "
    "scadenza handels",
    "deal trade hired? due loan built",
)
# The day on which a case was opened, or else the order or position that later made the loss.
OPENING = _pattern("auftrag", "order(?:ed)? open(?:ed|ing)?")
CREATION = _pattern("creat erstell report meldung")
MONTH = _pattern("month monat maand miesiac manad maned месяц", "mm mo mon mois mes mese")
DAY = _pattern("giorno dzien день", "day dd dy tag jour dia dag")
CURRENCY = _pattern(
    "currency wahrung waehrung devise moneda divisa moeda valuta valuutta waluta munt валют",
    "ccy cur curr whg",
)

_PLACEHOLDER = _pattern(
    "n_a n_d k_a n_v_t n_c s_o nan nat null none nil missing unknown tb[acd] pending blank empty "
    "not_(?:available|applicable|known) no_data unbekannt keine_angabe inconnue? desconocid[oa] "
    "onbekend brak n_b nv x+"
)


#: What stands in a workbook's cell whose formula was never calculated.
UNSAVED = "=formula with no saved value"


def is_placeholder(text: str) -> bool:
    """Whether a cell only says that there is no value: '', '-', 'n/a', '#N/A'."""
    if text.startswith("##"):  # a spreadsheet's sign for a value too wide to show
        return False
    if re.fullmatch(r"#[^\W\d][\w/]*[!?]", text):  # #DIV/0!, which a workbook gives as a blank
        return True
    spelled = words(text)
    return (not spelled and "∞" not in text) or _PLACEHOLDER.fullmatch(spelled) is not None


_MONTH_NAMES = [
    "january januar janner janvier enero gennaio janeiro januari styczen stycznia январь января",
    "february februar fevrier febrero febbraio fevereiro februari luty lutego февраль февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maggio maio mei maj maja май мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august aout agosto augustus augusti sierpien sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia "
    "декабрь декабря",
]


def _month_prefixes() -> dict[str, int]:
    months: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTH_NAMES, 1):
        for name in fold(names).split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(month)
    return {prefix: min(found) for prefix, found in months.items() if len(found) == 1}


MONTHS = _month_prefixes()
