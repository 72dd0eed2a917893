"""The usual labels of navigation and editing keys, in the more common languages.

Some programs save such a key as a bare label. The words here are model-translated.
"""

from protocols.aac import pages, writing

_NAMES = {
    pages.HOME: "home|home page|main|main page|start|top page|startseite|hauptseite|anfang|inicio"
    "|principal|accueil|début|begin|startpagina|hoofdpagina|início|inizio|hem|hjem|домой|главная"
    "|αρχή|الرئيسية|首页|主页|ホーム|🏠|🏡|⌂",
    pages.BACK: "back|go back|previous|zurück|atrás|volver|regresar|retour|précédent|terug|vorige"
    "|voltar|indietro|tillbaka|tilbage|tilbake|wstecz|zpět|geri|назад|πίσω|رجوع|返回|戻る"
    "|🔙|⬅|←|↩|◀",
    pages.SPACE: "|space|spacebar|space bar|leertaste|leerzeichen|espacio|espace|spatie"
    "|espaço|spazio|mellanslag|mellemrum|mellomrom|spacja|mezera|boşluk|пробел|пробіл|κενό"
    "|διάστημα|مسافة|רווח|空格|スペース|_|␣|⎵|␠",
    pages.BACKSPACE: "backspace|delete|del|delete letter|löschen|rücktaste|borrar|effacer|wissen"
    "|apagar|cancella|стереть|удалить|διαγραφή|حذف|⌫|←|⬅",
    pages.DELETE_WORD: "delete word|wort löschen|borrar palabra|effacer le mot|woord wissen",
    pages.CLEAR: "clear|clear all|delete all|alles löschen|borrar todo|tout effacer|alles wissen",
    pages.SPEAK: "speak|sprechen|vorlesen|hablar|parler|spreken|spreek|🔊",
}
_WORDS = {action: frozenset(names.split("|")) for action, names in _NAMES.items()}


def action_of(label: str, *among: str) -> str | None:
    """Return the action in `among` that this label names, or None if it names none of them."""
    name = writing.without_emoji(label).strip("[]<>() \ufe0f").lower()
    if label.strip() and not name:
        return None  # a bracket is a key of its own
    return next((action for action in among if name in _WORDS.get(action, ())), None)
