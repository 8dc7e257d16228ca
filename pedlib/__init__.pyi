from .errors import InputError as InputError
from .errors import UnstableError as UnstableError
from .trajectories import Trajectories as Trajectories

__version__: str
