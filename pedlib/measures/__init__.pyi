from .density import fundamental_diagram as fundamental_diagram
from .density import speed_by_density as speed_by_density
from .intervals import mean_interval as mean_interval
from .neighbours import nearest_neighbour_distances as nearest_neighbour_distances
from .order import final_lanes as final_lanes
from .order import lanes as lanes
from .voronoi import Cells as Cells
from .voronoi import voronoi_cells as voronoi_cells
