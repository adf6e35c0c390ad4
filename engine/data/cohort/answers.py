"""Words for yes and no, for the sexes, and for no answer. They are compared folded."""

import re

from engine.data.words import fold

_YES = (
    "yes y true t 1 + positive pos present checked ja j si s oui o sim tak ano evet да 是 wahr vrai"
)
_NO = (
    "no n false f 0 - negative neg absent unchecked nein nee nej non nao nie ne hayır нет 否 "
    "falsch faux"
)
_MALE = "m male man men mannlich masculino masculin homme hombre maschio м муж мужскои 男"
_FEMALE = (
    "f female woman women w weiblich femenino feminino feminin femme mujer femmina ж жен женскии 女"
)
YES_NO = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
SEXES = dict.fromkeys(_MALE.split(), 1.0) | dict.fromkeys(_FEMALE.split(), 0.0)

_NO_ANSWER = re.compile(
    r"unknown|unk|refused?|declined|ineligible|excluded|dk|(do not|don'?t) know( ?/.*)?|unsure"
    r"|refused ?/.*|no (answer|data|response)|prefer not to \w+|missing.*"
    r"|not (known|sure|done|available|applicable|recorded|measured|assessed|stated|eligible)"
    r"|unbekannt|keine angabe|weiss nicht|desconocido|no sabe|inconnu|ne sait pas"
)


def answer_key(text: str) -> str:
    """Equal for "Yes", "yes " and "YES."."""
    return fold(text).rstrip(".") or text


def is_no_answer(text: str) -> bool:
    return bool(_NO_ANSWER.fullmatch(answer_key(text)))
