from .parts import ExitUse as ExitUse
from .parts import Spread as Spread
from .parts import Straggler as Straggler
from .parts import Trial as Trial
