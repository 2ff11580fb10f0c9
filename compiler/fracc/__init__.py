"""fracc compiles a Caputo fractional-order model into simulations, stability conditions, figures and LaTeX."""

from fracc.api.model import Model, load, parse
from fracc.diagnostics import Diagnostic, FraccError
from fracc.version import VERSION as __version__

__all__ = ["Diagnostic", "FraccError", "Model", "__version__", "load", "parse"]
