"""Every word by which a column or a variable is known. No other file holds a pattern for names.

Words are folded: lower case, without accents. A name is the weakest evidence, so each guess that
uses one of these also looks at the values.
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, Protocol

from engine.data.words import fold, words_of


class Titled(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def label(self) -> str: ...


@dataclass(frozen=True)
class Term:
    """`pattern` is held against a title's words: all of them with spaces between, all of them run
    together, or some of them. For "text" it is sought anywhere in the title as it is written."""

    pattern: str
    against: Literal["all", "joined", "some", "text"] = "all"

    @cached_property
    def _form(self) -> re.Pattern[str]:
        ends = {"all": "^(?:{})$", "joined": "^(?:{})$", "some": r"\b(?:{})\b", "text": "{}"}
        return re.compile(ends[self.against].format(self.pattern))

    def fits(self, title: str) -> bool:
        return bool(title and self._form.search(_spelled(title, self.against)))

    def without(self, title: str) -> str:
        return self._form.sub("", _spelled(title, self.against))

    def names(self, column: Titled) -> bool:
        return self.fits(column.name)

    def titles(self, column: Titled) -> bool:
        """By its name, or by its label without an aside, as in "Age at screening - recode"."""
        return self.fits(column.name) or self.fits(_without_aside(column.label))


@lru_cache(maxsize=2**18)
def _spelled(title: str, against: str) -> str:
    if against == "text":
        return fold(title)
    return ("" if against == "joined" else " ").join(words_of(title))


def _without_aside(label: str) -> str:
    return label.partition(" - ")[0].partition("(")[0]


def _among(core: str, beside: str) -> str:
    """With only certain words around it: "age at entry" is an age, and "age at onset" is not."""
    return rf"(({beside}) )*({core})( ({beside}))*"


# People

_INDIVIDUAL = (
    "u?subj(ect)?|pat(ient(en)?|iente)?|paciente|paziente|participant|person|proband(en)?"
    "|respondent|pt|donor|volunteer|individual|child|infant|animal|mouse|rat"
)
_RECORD = "record|study|case"
_HOLDER = f"{_INDIVIDUAL}|{_RECORD}|sample"
_NUMBER = "id|identifier|no|nr|num|number|nummer|code|key"
_REGISTERED = "mrn|seqn|ssn|nhsnumber"
PERSON = Term(
    rf"({_NUMBER})?({_INDIVIDUAL}|subjects|patients|participants)({_NUMBER})?|{_REGISTERED}",
    "joined",
)
PERSON_OR_ROW = Term(rf"({_RECORD}|[sper])?(id|identifier)", "joined")
HOLDER = Term(_HOLDER, "joined")
SURE_ID = Term(
    rf"[sper]?(id|identifier)|id({_HOLDER})|({_HOLDER})({_NUMBER})|{_REGISTERED}|uu?id", "joined"
)
MAYBE_ID = Term(
    rf"{_HOLDER}|n[or]|number|code|codigo|serial|name|index|row|obs|rownames?|x", "joined"
)
OTHER_ID = Term("id( .*)?|.* id|.*(ward|stay|unit|visit|event|record|project|user|folder)id")
ENDS_AS_ID = Term("id$", "text")
SEQUENCE = Term("sequence number", "some")
PERSONAL = Term(
    rf"({_HOLDER}|first|last|sur|full|given|family|vor|nach)?name|nombre|apellidos?|(pre)?nom"
    "|initials|e?mail|address",
    "joined",
)
SAMPLES = Term("(sample|subject|patient|participant|person|id|sid|user)s?", "some")

_OF_A_PERSON = (
    "in|at|of|the|is|years?|yrs?|y|jahre|anos|ans|anni|baseline|base|bl|enroll?(ment)?|entry|visit"
    "|screening|exam(ination)?|recruitment|inclusion|admission|index|birth|patient|pt|subject"
    r"|participant|current|calc(ulated)?|biological|cat|code|[pvt]|\d+|m|f"
)
_AGE = "age|alter|edad|idade|eta|leeftijd|wiek|alder|ika|yas|возраст|年龄|年齢"
_SEX = "sex|gender|geschlecht|sexo|sexe|sesso|genero|geslacht|plec|kon|cinsiyet|пол|性别|性別"
AGE = Term(_among(f"({_AGE})(yrs?|years)?|ridageyr", _OF_A_PERSON))
SEX = Term(_among(f"(pt|pat)?({_SEX})|riagendr|(fe)?male|m f", _OF_A_PERSON))
# Weaker signs, as in dem_age or SEXVAR, for a table that has no plainer column.
MAYBE_AGE = Term(r"(.* )?(\w{0,4}age|agey( \w+)?)( \d+)?")
MAYBE_SEX = Term(r"(.* )?(\w{0,4}gender|sex(var)?)( concept id| code)?")
NOT_THEIR_OWN = Term(
    r"onset|diagnosis|dx|start\w*|quit\w*|first|men\w+|death|gest\w*|bone|lung|median|mean|donor"
    r"|[mf]\w{1,2}ther|[mp]aternal|parent|partner|spouse|child|ref|(st|dos|aver|im|us|dam|w|p|vill)age"
    r"|(stor|volt|link|line|lav|mile|tri|cover|drain|leak|block|mess|pass|band)age",
    "some",
)
BIRTH = Term("birth(year|yr|date|day)|(year|date)ofbirth|[dy]ob|born|brthdtc?", "joined")

# Places and groups

_CENTRE = "c?cent(er|re)|hospital"
_SITE = f"site|{_CENTRE}|clinic|inst(itution)?"
_BATCH = "batch|plate|scanner"
SITE = Term(
    rf"(study|clinical|recruit(ment|ing)|.*assessment)?({_SITE})({_NUMBER}|name|abbrev\w*)?"
    "|(redcap)?dataaccessgroup",
    "joined",
)
# Each may count its patients from 1. A bare "site" may as well be a part of one body.
CENTRE = Term(rf"({_CENTRE}|(study|clinical)site)({_NUMBER})?|site({_NUMBER})", "joined")
ADMITTED = Term("hospital|clinic")
BATCH = Term(rf"({_BATCH})({_NUMBER}|name)?", "joined")
# Rows that share such a label are different people.
SHARED = Term(f"{_SITE}|{_BATCH}|ward|run|family|house|date", "text")
_ARM = (
    r"(treatment|study|trial|random(i[sz](ed|ation))?|planned|actual|act)?(arm(cd)?|treat(ment)?"
    r"|allocation)(group)?|trt(\d\d)?([pa]n?)?|(treatment|study|trial|random(i[sz](ed|ation))?|trt)group"
)
ARM = Term(_ARM, "joined")
_CLASS = "group|class|category|label|target"
GROUP = Term(
    f"({_ARM}|{_CLASS}|grp|rx|drug|diet|intervention|diagnosis|dx|condition)(bl|baseline)?",
    "joined",
)
RESPONSE = Term("(.* )?y")  # as statisticians name the labels beside a table x
# Numbers in such a column are only names.
CATEGORY = Term(
    rf"{_SITE}|{_BATCH}|region|country|race\w*|ethnic\w*|ridreth|dmd(martl|hrmar)|marital\w*"
    "|occupation|religion|type|smoking status|arm$",
    "some",
)
AMOUNT = Term("number|n|count|times|days|nights|years|visits|stays|admissions|score|length", "some")

# Stages

STAGE_WORDS = (
    "stages?|staging|stg|stadium|stadien|stadio|stade|stadiu|stadie|stadij[a]?|estadios?|estagio"
    "|estadiamento|estadificacion|etapa|evre|evresi|grades?|grading|grado|grad|graad|grau|stopien"
    "|stupen|severity|severidade?|severite|gravedad|gravidade|gravita|gravite|schweregrad|ernst"
    "|svarighetsgrad|svaerhedsgrad|sværhedsgrad|vaikeusaste|siddeti?|nasilenie|стадия|стадія"
    "|степень|тяжесть|тяжести|σταδιο|分期|分级|分級|严重程度|重症度|病期"
)
COPD_WORDS = "copd|epoc|bpco|dpoc|bpoc|koah|pochp|chopn|kols?|хобл|хозл|χαπ|慢阻肺"
FILLER_WORDS = (
    "gold|group|grupo|gruppe|groupe|gruppo|class|classe|clase|klasse|classification|clasificacion"
    "|klassifikation|category|cat|level|final|disease|airflow|limitation|obstruction|spirometric"
    "|spirometry|status|erkrankung|krankheits?|enfermedad|maladie|malattia|doenca|ziekte"
    "|obstruktions?|obstruccion|ostruzione|obstrucao|clinical|clinic[ao]|clinique|klinische?[rs]?"
    "|da|do|di|des|van|of|the|by|de|del|della|la|der|nach|segun|selon|to|and|or|bis|по"
)
GOLD = Term(r"(?<!mari)gold(?!en|berg|man|smith|[\W_]*standard)", "text")
COPDGENE_STAGE = Term(".*finalgold.*", "joined")
COPD = Term(rf"({COPD_WORDS})\w*", "some")
STAGE = Term(STAGE_WORDS, "text")
STAGE_OR_COPD = Term(f"({COPD_WORDS})?({STAGE_WORDS})({COPD_WORDS})?|{COPD_WORDS}", "some")
PLAIN_STAGE_WORD = Term(f"(?:{STAGE_WORDS}|{COPD_WORDS}|{FILLER_WORDS})+")
BARE_GRADE = Term("(grade|grado?)+", "joined")
OTHER_SCHEME = Term("group|grup|abc?[de]", "text")
ANY_CLASS = Term(f"({_CLASS}|diagnosis|level|status)*", "joined")
NOT_A_STAGE = Term(
    "years?|months|days|since|date|age|count|number|change|visits|treated|treatment|therapy"
    "|adherence|card|price|medals?",
    "some",
)

# Spirometry

_FEV1 = r"(fev|vef)[\W_]?1(?!\d)|vems"
FEV1 = Term(_FEV1, "text")
FEV1_RATIO = Term(rf"({_FEV1}).{{0,8}}?(f?vc|cvf?)|tiff|fev1?[\W_]?ratio|^ratio$", "text")
OF_PREDICTED = Term("%|pp|pred|perc|pct|soll|teor|theo", "text")
OF_REFERENCE = Term(r"pred|pp\b|lln|soll|z.?score", "text")
CHANGE = Term("change|diff|revers", "text")
AFTER_INHALER, BEFORE_INHALER = Term("post", "text"), Term("pre(?!d)", "text")
OF_COPD = Term("gold(?![a-z]{3})|copd|epoc|bpco", "text")
SPIROMETRY = Term(r"(fev|vef)[\W_]?1|fvc|vems|tiffeneau", "text")
OTHER_FLOW = Term(r"fef[\W_]?\d|(?<!hf)pef|mmef|forced expir", "text")
SAME_BLOW = Term(r"extrapolated vol|peak (expiratory )?flow|\bmef[\W_]?\d", "text")

# Times

UNITS = {
    "minutes": "min(ute)?s?",
    "hours": "h|hrs?|hours?|stunden?",
    "days": "d|days?|tage?|dias?|jours?",
    "weeks": "w|wks?|weeks?|wochen?|semanas?|semaines?",
    "months": "m|mos?|mths?|months?|permth|monate?|mes(es)?|mois",
    "years": "y|yrs?|years?|jahre?|anos?",
}
UNIT = "|".join(UNITS.values())
_VISIT = (
    "a?visit(s|n|num|no)?|visite|visita|besuch|viscode|timepoint|tp|wave|round|phase|a?period"
    "|session|occasion|event|cycle"
)
_TIME = (
    "times?|(mess)?zeit(punkt)?|tiempo|temps|(obs|chart)time|(study|visit)(day|dy)|ady"
    rf"|(?=\w\w)(?:{UNIT})"
)
_OF_A_TIME = (
    "of|in|at|since|from|after|post|the|baseline|bl|study|number|no|nr|num|name|label|id|code|point"
    "|exam|follow|up|followup|fu|obs|elapsed|sample|collection|redcap|enroll?ment|admission"
    r"|randomi[sz]ation|survey|int(erview)?|calendar|assessment|[dhmwy]|\d"
)
TIME = Term(rf"(({_OF_A_TIME}) )*({_VISIT}|{_TIME})( ({_OF_A_TIME}|{_VISIT}|{_TIME}))*|t")
ELAPSED = Term(f"delay|elapsed|since|{_TIME}", "some")
BARE_TIME = Term("t|time", "some")
BARE_EVENT, HEART_RATE = Term("event"), Term("hr", "some")
DATE = Term(r"\w*date|datum|fecha|dob|timestamp|datetime", "some")
YEAR = Term(r"(years?|yr|yyyy)$|^year", "text")
DAY_OR_MONTH = Term(r"(months?|mon?|mm|day|dd)$", "text")
REPLICATE = Term(r"rep(licate|eat|etition)?|\w*seq|instance|sample|run|trial|injection", "some")
# As a part of a wide table's names: FEV1_V2, FEV1_12m.
GAP = r"[ _.-]"
VISIT_AFFIX = (
    rf"(?:p|v|t|tp|fu|visit|phase|wave|time|round|{UNIT}){GAP}?\d+|\d+{GAP}?(?:{UNIT})"
    rf"|bl|base(?:line)?|screening|fu|follow{GAP}?up|final"
)
# As in r8bmi, and in OpenClinica's SBP_E2_C1.
OTHER_WIDE_NAMES = (
    r"(?P<visit>[rw]\d+)(?P<measure>[a-z].+)",
    r"(?P<measure>.+)_(?P<visit>e\d+)(?:_c\d+)?",
)
# These may as well be a questionnaire's items, or spirometry before and after an inhaler.
MAYBE_VISIT_AFFIX = r"\d+|pre|post|before|after"

# Measurements, one to a row

MEASURE = Term(
    "param(eter|cd)?|test(cd)?|[a-z]{2}testcd|(lb|vs|qs|eg)test|analyte|name|variable"
    "|measure(ment)?|(bio)?marker|item|itemid|lab|feature|assay|concept|loinc",
    "some",
)
VALUE = Term(
    "values?|val|wert|valor|valeur|valore|count|measurement|intensity|rating|result|reading"
    "|expression|abundance|concentration",
    "joined",
)
# Of several columns of numbers, the first of these holds the result. CDISC's and MIMIC's lead.
RESULTS = [
    Term(words, "some")
    for words in ("aval", r"\w\wstresn", "valuenum|value as number", "value|result")
]
MEASURE_UNIT = Term(r"units?|uom|valueuom|avalu|\w\wstresu", "some")
_FEATURE = (
    "gene|probe(set)?|protein|peptide|transcript|metabolite|lipid|compound|antigen|analyte|feature"
    "|variable|taxon|taxa|taxonomy|phylum|otu|asv|cpg|mirna|channel|neuron|wavelength"
)
FEATURE_NAMES = Term(
    f"({_FEATURE})s?|.*({_FEATURE}|ensembl|hugo)(ids?|names?|symbols?)|idref", "joined"
)

# Outcomes

_LASTING = "time|days|months|years|yrs"
LATER_EVENT = Term(
    r"(.* )?(died|dead|deceased|deaths?|mortality|mortstat|survival|futime|fustat|censor\w*|cnsr"
    rf"|dthfl|vital status|follow ?up( time)?|time to .*|days to .*)( ({_LASTING}|status|flag))?"
    "|(.* )?outcome"
)
# As in os_time and os_status.
EVENT_TIME, EVENT_STATUS = Term(f"futime|{_LASTING}"), Term("status|event|cens")
ENDPOINT = Term("etype|endpoint|(event|outcome|endpoint)(type|name)", "joined")
# A 1 or a yes in such a column says that nothing happened. In "censor" it may say either.
SPARED = Term("alive|living|survived|survivor|censored|cnsr", "some")
EITHER_WAY = Term(r"cens\w*|vital", "some")
# The likeliest first. A date of birth or of diagnosis would count years before the measurements.
STARTS = (
    Term(r"(enrol|baseline|start|entry|index|randomi|inclusion|recruit|admi[st])\w*", "some"),
    Term(r"(?!.*\b(last|final|end)\b).*\b(visit|exam|consent).*|date"),
)

# A study's own bookkeeping

DESIGN = Term(
    r"^wt([a-z]+\d+yr?|(int|mec|saf|dr|sog|spo)\w*|[a-z]+prp)$|^sdm(v\w+|psu|stra)|^sddsrvyr$",
    "text",
)
DESIGN_WORDS = Term(
    "psu|strata|stratum|pweight|sampwt|svywt|pwgt|finalwt|llcpwt"
    "|(survey|sampling|sample|design|interview|exam|replicate) (weights?|wt|wgt)",
    "some",
)
QUESTION = Term(r"\?|^(ever|do|does|did|have|has|had|are|is|was|were|told|doctor)\b", "text")
# REDCap exports its own columns under their names or under their labels.
REDCAP = Term(r"^(redcap_\w+|event name|repeat instrument|complete\?)$", "text")
REDCAP_STATUS = Term(r"^(\w+_complete|complete\?.*)$", "text")
REDCAP_INSTANCE = Term("(redcap )?repeat instance")
REDCAP_OWN = Term(
    r"^((redcap_)?(repeat.inst\w+|survey.identifier)|\w+_timestamp|survey timestamp.*)$", "text"
)
REDCAP_CHECKBOX = Term(r"___\w+$|\(choice=.*\)$", "text")
QUALTRICS = Term("response id")
QUALTRICS_OWN = Term(
    r"status|progress|finished|duration.*|location\w+|distributionchannel|userlanguage|ipaddress",
    "joined",
)
CDISC_SUBJECT = Term("usubjid")
CDISC_MEASURE = Term("paramcd( outcomes)?|[a-z]{2}testcd")
CDISC_VISIT = Term("avisit|atpt")
CDISC_CENSORED, CDISC_VALUE = Term("cnsr( outcomes)?"), Term("aval( outcomes)?")
CDISC_DERIVED, CDISC_ANALYSED = Term("dtype"), Term("anl01fl", "joined")
CDISC_OWN = Term(
    r"(saf|itt|eff|fas|pprot|rand|enrl|comp[l\d]*|anl\d\d|abl|ontrt)f[ln]|studyid|domain|[a-z]{1,2}seq"
    r"|trtdur[du]?|cumdose|avgdd|visnumen|dc(decod|s?reas\w*)|eo[st]stt|evntdesc|cnsdtdsc|src\w+",
    "joined",
)

# A dictionary's columns

LABEL = Term(
    "label|description|desc|meaning|definition|question|title|beschreibung|bezeichnung|etiqueta"
    "|descripcion|libelle",
    "some",
)
DECLARED_TYPE = Term("(field |data |variable |var )?type|measure|scale")
DECLARED_CODE = Term("code|value")
DECLARED_MISSING = Term("missing (values?|codes?)")
DECLARED_PERSONAL = Term("identifier")

# The variables of an array file

TENSOR = Term("x|data|tensor|fea|features|images")
MASK = Term("mask", "some")
OF_FEATURES = Term(_FEATURE, "some")  # taxon_class sorts what was measured, and not the samples
TARGET = Term("y|targets?", "some")  # as often a measurement as a class
CLASSES = Term(
    "gnd|gt|labels?|lab|class(es)?|truth|groups?|category|truelabels?|groundtruth", "some"
)

# The modes of a tensor

PARTS = Term(
    "(asv|compound|element|feature|gene|genu|metabolite|otu|part|specie|taxa|taxon)s?", "some"
)
EMISSION, EXCITATION = Term("em|emis|emission", "some"), Term("ex|exc|excitation", "some")
CONTROL = Term("placebo|controls?|sham|vehicle|untreated|usual care|tau", "some")  # a trial's arm
