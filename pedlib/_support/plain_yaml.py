"""Import this to let PyYAML write pedlib's results as plain dictionaries, pairs and strings.

It refuses any subclass of those by itself. `records.py` does not import it, so that `pedlib inspect` need
not load PyYAML.
"""

from yaml.representer import Representer, SafeRepresenter

from pedlib._support.records import Interval, Record
from pedlib.errors import Caveat

for representer in (SafeRepresenter, Representer):
    representer.add_multi_representer(Record, lambda dumper, record: dumper.represent_data(dict(record)))
    representer.add_representer(Interval, lambda dumper, ends: dumper.represent_data(tuple(ends)))
    representer.add_representer(Caveat, lambda dumper, caveat: dumper.represent_data(str(caveat)))
