"""The Lark grammar of the language, and the TextMate grammar for editors."""

from pathlib import Path

LARK_GRAMMAR = Path(__file__).with_name("trial.lark")
TOLERANT_GRAMMAR = Path(__file__).with_name("tolerant.lark")
TEXTMATE_GRAMMAR = Path(__file__).with_name("trial.tmLanguage.json")
