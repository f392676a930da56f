"""The audit of the water heater."""

from commonwatt.community.assets.water_heater import WaterHeater
from commonwatt.community.audit.storage import StoreAudit
from commonwatt.community.audit.subject import Subject


def audit_water_heater(heater: WaterHeater, subject: Subject) -> None:
    drawn_kwh = subject.consumption_kw(heater.draw_kw) * subject.horizon.step_hours
    StoreAudit(heater, subject, heater.p_max_kw, 0.0, drawn_kwh, "draw_kw")
