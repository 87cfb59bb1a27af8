"""The regulator's formulas: Basel II's two simple approaches, and Basel III's standardised one."""

from .risk.basel import (
    BETAS,
    BusinessIndicator,
    StandardisedCapital,
    annual_losses,
    basic_indicator_approach,
    business_indicator,
    business_indicator_component,
    internal_loss_multiplier,
    loss_component,
    standardised_approach,
    standardised_measurement_approach,
)

__all__ = [
    "BETAS",
    "BusinessIndicator",
    "StandardisedCapital",
    "annual_losses",
    "basic_indicator_approach",
    "business_indicator",
    "business_indicator_component",
    "internal_loss_multiplier",
    "loss_component",
    "standardised_approach",
    "standardised_measurement_approach",
]
