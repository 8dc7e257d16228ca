from .library import anticipating as anticipating
from .library import crowding as crowding
from .library import social_force as social_force
from .library import turarov_totzeck as turarov_totzeck
