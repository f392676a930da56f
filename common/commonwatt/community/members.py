"""Members, their meters and their contracts, as a request gives them."""

from typing import Any, Literal, Self

from pydantic import GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from commonwatt.contracts.fields import Fraction, Id, Model, NonNegative, fault
from commonwatt.contracts.series import Prices, Values


class Supplier(Model):
    supply_prices: Prices
    """EUR per kWh bought."""
    resale_prices: Prices
    """EUR per kWh sold."""
    capacity_tariffs: Prices | None = None
    """EUR per kW. Steps with the same value form a block, whose highest offtake pays that value once."""


class Contract(Model):
    id: Id
    category: Literal["fixed", "peak_off_peak", "energy_market"] | None = None
    """A label: the prices say it all."""
    supplier: Supplier
    max_power_consumed_kw: NonNegative | None = None
    max_power_injected_kw: NonNegative | None = None
    peak_so_far_kw: NonNegative = 0.0
    """Only offtake above it pays the capacity tariff."""


class ContractShare(Model):
    contract_id: Id
    share: Fraction


class Referable(Model):
    """Defined once, and elsewhere named by its id alone."""

    id: Id

    @model_validator(mode="before")
    @classmethod
    def _from_id(cls, data: Any) -> Any:
        return {"id": data} if isinstance(data, str) else data

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        described = handler(schema)
        handler.resolve_ref_schema(described)["type"] = ["object", "string"]
        return described


class Meter(Referable):
    linked_distribution_point: str | None = None
    """A label."""
    contracts: list[Contract] = []
    contract_shares: list[ContractShare] = []
    """Splits the flows of a meter with several contracts."""
    power_kw: Values | None = None
    """Net offtake. It is planned around where no asset sits behind the meter."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        known = [contract.id for contract in self.contracts]
        for index, name in enumerate(known):
            if name in known[:index]:
                raise fault(f"The contract {name!r} is listed twice. Keep one.", f".contracts[{index}].id")
        shared = [share.contract_id for share in self.contract_shares]
        for index, name in enumerate(shared):
            if name not in known or name in shared[:index]:
                raise fault(
                    f"The contract {name!r} is unknown or repeated. Name each of this meter's contracts once: {known}.",
                    f".contract_shares[{index}].contract_id",
                )
        total = sum(share.share for share in self.contract_shares)
        if (shared or len(known) > 1) and abs(total - 1) > 0.011:
            raise fault(
                f"The shares of the contracts {known} add up to {total:g}. Give shares that add up to 1.",
                ".contract_shares",
            )
        return self

    def shares(self) -> list[tuple[Contract, float]]:
        """Each contract with its part of the meter, scaled so that shares like 0.33 add up."""
        if not self.contract_shares:
            return [(contract, 1.0) for contract in self.contracts]
        given = {share.contract_id: share.share for share in self.contract_shares}
        total = sum(given.values())
        return [(contract, given[contract.id] / total) for contract in self.contracts if given.get(contract.id)]


class Member(Referable):
    meters: list[Meter] = []


class Manager(Model):
    id: Id = "manager"
    contract: Contract
    """Its prices are the collective assets'. Its limits and capacity tariffs apply to the community's net exchange."""


class CommunityContract(Model):
    """The community, as a household's second supplier and buyer."""

    supply_prices: Prices
    resale_prices: Prices
    max_supply_community: Values | None = None
    """The most that the household buys from the community."""
    max_offtake_community: Values | None = None
    """The most that it sells to it."""
