"""The usual names of columns, which need no option to be found."""

from ..trajectories._inputs import XS, YS

GEOMETRY_NAMES = ("geometry", "geom", "wkt", "wkb", "the_geom", "wkb_geometry")
KEYS = ("key", "word", "term", "token", "feature", "bin")
WEIGHTS = ("weight", "count", "value", "frequency")
TRACK_IDS = ("track_id", "trajectory_id", "traj_id", "trip_id", "id", "track", "trajectory", "trip")
TIMES = ("time", "timestamp", "datetime", "date_time", "basedatetime", "iso_time", "t", "date")
USUAL_NAMES = ("id", *GEOMETRY_NAMES, *XS, *YS, *KEYS, *WEIGHTS)

VOCABULARY = 24  # columns; among so many counts, any usual name may be a word
