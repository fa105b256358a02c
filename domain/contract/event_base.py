"""What all events have in common."""

from typing import ClassVar

from pydantic import AliasChoices, AliasGenerator, BaseModel, ConfigDict

from podwave.domain.contract.values import spellings_of


class Impossible(Exception):
    """A well-formed event that cannot be true of this warehouse."""


class Unknown(Impossible):
    """It answers a command that has not been given, or not yet."""


class Fields(BaseModel):
    """Each is also read in camelCase and in PascalCase."""

    model_config = ConfigDict(
        frozen=True,
        serialize_by_alias=True,
        alias_generator=AliasGenerator(
            validation_alias=lambda name: AliasChoices(*spellings_of(name)),
            serialization_alias=lambda name: spellings_of(name)[0],
        ),
    )


class Event(Fields):
    type: ClassVar[str]
    false_counts: ClassVar[frozenset[str]] = frozenset()  # elsewhere, false is a way to leave a field out

    def as_json(self) -> str:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True).decode()  # quicker than model_dump_json

    def says_the_same_as(self, stored: str) -> bool:
        """An earlier release may have written the same event with fewer fields."""
        if stored == self.as_json():
            return True
        known = self.model_validate_json(stored)
        return all(value == vars(known)[name] or not (value or vars(known)[name]) for name, value in vars(self).items())
