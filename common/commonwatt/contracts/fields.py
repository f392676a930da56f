"""The base of every model, and the plain field types."""

from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from commonwatt.contracts.stamps import BadStamp, Clock, read_stamps, stamp_text

#: No quantity in any unit used here comes near it, and sums of such numbers stay finite.
LARGEST_NUMBER = 1e12

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=LARGEST_NUMBER)]
Fraction = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Efficiency = Annotated[Fraction, Field(ge=0.01)]
Flag = Annotated[bool, Field(strict=True)]
Id = Annotated[str, Field(min_length=1, max_length=256)]


def fault(message: str, within: str = "") -> PydanticCustomError:
    """An error for a validator to raise. `within` continues the path of the value being validated."""
    return PydanticCustomError("commonwatt", "{message}", {"within": within, "message": message})


def clock_of(info: ValidationInfo) -> Clock:
    return info.context if isinstance(info.context, Clock) else Clock()


def _read_instant(value: object, info: ValidationInfo) -> int:
    try:
        return int(read_stamps((value,), clock_of(info))[0])
    except BadStamp as error:
        raise fault(str(error)) from None


#: An ISO 8601 time outside, and seconds since 1970 in UTC inside.
Instant = Annotated[
    int,
    PlainValidator(_read_instant),
    PlainSerializer(stamp_text),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class Model(BaseModel):
    """Part of a request. Unknown fields are kept, so that reading can warn of them, and null means "not given"."""

    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True, defer_build=True)
    __slots__ = ("_place",)

    #: Fields that have a meaning elsewhere and cannot be honoured here, each with its remedy.
    refused_fields: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        if isinstance(data, dict) and any(value is None for value in data.values()):
            return {name: value for name, value in data.items() if value is not None or not cls._nullable(name)}
        return data

    @classmethod
    def _nullable(cls, name: str) -> bool:
        field = cls.model_fields.get(name)
        return field is None or not (field.is_required() or name in cls.measured_fields)

    #: Fields with a default for which null is a missing reading, and so refused.
    measured_fields: ClassVar[frozenset[str]] = frozenset()

    def path(self, field: str = "") -> str:
        """Where this part, or one of its fields, stands in the request."""
        try:
            place: str = object.__getattribute__(self, "_place")
        except AttributeError:
            place = ""
        return f"{place}.{field}" if place and field else place or field

    def place_at(self, path: str) -> None:
        object.__setattr__(self, "_place", path)


_TWO = Field(min_length=2, max_length=2)
#: Results are plain JSON data, which has no tuples.
Pair = Annotated[tuple[float, float], PlainSerializer(list, return_type=Annotated[list[float], _TWO])]
WholePair = Annotated[tuple[int, int], PlainSerializer(list, return_type=Annotated[list[int], _TWO])]


class Output(BaseModel):
    """Part of a result."""

    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


def rounded(amount: float) -> float:
    """A number for a result. Adding 0 turns -0 into 0."""
    return round(float(amount), 6) + 0.0
