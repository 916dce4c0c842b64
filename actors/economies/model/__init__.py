"""The user's own model, in place of pairwise encounters."""

from actors.economies.model.design import ModelDesign
from actors.economies.model.economy import ModelEconomy
from actors.economies.model.running import Model

__all__ = ["Model", "ModelDesign", "ModelEconomy"]
