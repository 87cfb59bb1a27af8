"""The words that scenario registers use, in the major European languages.

Patterns match whole words of ``words(text)``: lower case, no accents, single spaces.
"""

from __future__ import annotations

import re


def _any(alternatives: str) -> re.Pattern[str]:
    """Matches one of the words; an underscore is an optional space, and a star any letters."""
    joined = "|".join(alternatives.split()).replace("_", " ?").replace("*", "[a-z]*")
    return re.compile(rf"\b(?:{joined})\b")


_SCENARIO = "scenarios? s[cz]enario* escenarios? cenarios? scenariusz*"
_RISK = "risks? risiko risque riesgo rischio risco risico ryzyko"
_NAME = "name title titel bezeichnung nom intitule libelle titre nombre nome titolo naam nazwa namn"
SCENARIO, RISK, NAME = _any(_SCENARIO), _any(_RISK), _any(_NAME)
DESCRIPTION = _any("description beschreibung descripcion descrizione omschrijving event threat")
IDENTIFIER = _any("id identifier ref reference no nr number nummer code key")

FREQUENCY = _any(
    "freq frequenc[ey] frequenza? *haufigkeit *haeufigkeit frecuencia frequencia frequentie "
    "frekvens czestotliwosc czestosc lambda lef tef aro how_often"
)
#: These mean a frequency only beside a period, as in "events per year".
COUNT = _any("events? occurrences? incidents? times rate count number ereignisse anzahl evenements")
PROBABILITY = _any(
    "prob probabilit* probabilidade? likelihood chance *wahrscheinlichkeit kans "
    "waarschijnlijkheid sannolikhet prawdopodobienstwo"
)
RETURN_PERIOD = _any(
    "return_(?:period|time) recurrence(?:_interval|_period)? years_between(?:_events|_losses)? "
    "wiederkehr* jahrlichkeit (?:periode|temps)_de_retour periodo_de_retorno tempo_di_ritorno "
    "(?:once|one|1)_(?:in|every)(?:_[nx])? every(?:_[nx])?(?=_years) "
    "einmal_(?:in|alle)(?:_[nx])? alle(?:_[nx])?(?=_jahre) "
    "(?:une_fois_)?tous_les(?:_[nx])? (?:una_vez_)?cada(?:_[nx])?(?=_anos)"
)
VULNERABILITY = _any("vuln vulnerabilit* vulnerabilidade? susceptibility verwundbarkeit")
FAIR = _any("lef tef lm loss_magnitude (?:loss|threat)_event_frequency")

#: Tried in this order, so that "most likely" and "worst case" are taken whole.
SIZES = {
    "mode": _any(
        "mode modal modus moda ml (?:most_)?likely most_probable wahrscheinlichst* "
        "(?:plus|mas|piu|mais)_prob* mais_provavel meest_waarschijnlijk* best_estimate"
    ),
    "severe": _any(
        "severe(?:_but_plausible)? worst(?:_case)? extrem* stress(?:ed)? schwer(?:e[rs]?)? "
        "schlimmst* grave sever[oa] pire(?:_cas)? peor(?:_caso)? ernstige? pessimisti*"
    ),
    "typical": _any("typical median[aeo]? typisch* typique tipic[oa] typow[ay] typisk"),
    "low": _any(
        "low(?:er)? best_case optimisti* niedrig* unter(?:e|er|grenze) bas(?:se)? baj[oa] bass[oa] "
        "baix[oa] laag inferieure? inferiore?"
    ),
    "high": _any(
        "high(?:er)? upper hoch hohe[r]? ober(?:e|er|grenze) haute? elevee? alt[oa] hoog "
        "superieure? superiore?"
    ),
    "min": _any("min minim* mindest*"),
    "max": _any("max maxim* massim[oa] hochst*"),
}
LOSS = _any(
    "loss(?:es)? amounts? impacts? costs? severity magnitude lm size damage *schaden* *verlust* "
    "betrag kosten auswirkung pertes? montant couts? perdidas? importe impacto perdit[ae] importo "
    "impatto perdas? verlies schade bedrag strata kwota forlust belopp"
)
#: Alone, these are a fixed loss. "Impact" and "Severity" are as often scores, or a typical loss.
AMOUNT = _any("amount loss sle betrag verlust schaden montant perte importe perdida importo bedrag")
ALONE = {
    "cap": _any("cap(?:ped)? ceiling kappung* deckel* plafond tope massimale"),
    "distribution": _any("dist distribution *verteilung loi distribucion distribuzione verdeling"),
    "use": _any("use usage verwendung utilisation uso gebruik"),
    "weight": _any("weight(?:ing)? gewicht* poids ponderation peso waga"),
    "currency": _any("currency ccy wahrung waehrung devise moneda divisa moeda valuta waluta"),
}
PERCENTILE = _any("per[cz]entil* centile quantil* cuantil pctl? confidence(?:_level)? level")

YEARS = _any(
    "years? yrs? y annum annual(?:ly|i[sz]ed)? yearly p_a jahr(?:e|en|es)? jahrlich* ans? annees? "
    "annuel* anos? anual ann[oi] annu[ao] jaar jaren lat rok ar"
)
#: Periods other than a year, by their number in a year.
PERIODS = {
    0.1: _any("decades? jahrzehnt decennie decada"),
    0.01: _any("century jahrhundert siecle"),
    4: _any("quarters? quarterly quartal trimestre"),
    12: _any("months? monthly monat(?:e|en|lich)? mois mes(?:es|e|i)? maand(?:en)?"),
    52: _any("weeks? weekly wochen? semaines? semanas?"),
    365: _any("days? daily tag(?:e|en)? jours? dias?"),
}
EVENTS = _any("events? losses cases occurrences? ereignis* falle* evenements? eventos? eventi")
PER = _any("per a each every pro je im par por al all")

FILLER = _any(
    "of the a an is in per for at each single one event events occurrence case estimated? est "
    "value fixed bound point financial gross loss scenario threat pro je im fall ereignis wert de "
    "du d la le par en cas evenement por del di evento caso valeur valor valore unit units"
)
#: A header with one of these holds something else than the figure that its other words name.
OTHER = _any(
    "scores? rating rank* class* categor* kategorie band bucket scale trend stufe note notes "
    "comments? rationale source basis owner type date previous prior last old histor* observed "
    "actual insur* recover* deductible capital var ale aggregate total sum duration hours "
    "downtime records customers tolerance appetite threshold limit target std stdev sd sigma "
    "gamma ratio factor multiplier share change reduction uplift controls?"
)
AVERAGE = _any("mean average avg expected mittlere[r]? erwartete[r]? moyenne? media")
#: A date with one of these is about the register, and not the day of a loss.
REVIEW = _any("review* assess* updat* approv* workshop due next valid* as_of stand stichtag")

USES = {
    "add": _any("add(?:ed|itive|itional)? add_on zusatzlich addieren hinzufugen ajouter anadir"),
    "evidence": _any("evidence evidenz evidencia evidenza"),
}
