"""What all events have in common."""

from typing import ClassVar

from pydantic import AliasChoices, AliasGenerator, BaseModel, ConfigDict

from podwave.domain.contract.values import spellings_of


class Impossible(Exception):
    """A well-formed event that cannot be true of this warehouse."""


class Fields(BaseModel):
    """Each is also read in camelCase and in PascalCase."""

    model_config = ConfigDict(
        frozen=True, alias_generator=AliasGenerator(validation_alias=lambda name: AliasChoices(*spellings_of(name)))
    )


class Event(Fields):
    type: ClassVar[str]

    def as_json(self) -> str:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True).decode()  # quicker than model_dump_json

    def says_the_same_as(self, stored: str) -> bool:
        """An earlier release may have written the same event with fewer fields."""
        return stored == self.as_json() or self.model_validate_json(stored) == self
