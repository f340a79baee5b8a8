from .demo import ingest_demo as ingest_demo
from .demo import simulate_oddball as simulate_oddball
from .readers.matrices import read_square_matrix as read_square_matrix
from .report import IngestReport as IngestReport
from .report import Outcome as Outcome
from .run import ingest as ingest
from .settings import IngestSettings as IngestSettings
from .source import Source as Source
