"""What every search asks of a question."""

from workspace.actions.base import clean_text
from workspace.errors import Invalid

MAX_LENGTH = 4000


def clean_question(question: str) -> str:
    question = clean_text(question, "The question", MAX_LENGTH)
    if not any(char.isalnum() for char in question):
        raise Invalid("The question has no words.")
    return question


def is_question(text: str) -> bool:
    """Whether `clean_question` would accept it."""
    try:
        clean_question(text)
    except Invalid:
        return False
    return True
