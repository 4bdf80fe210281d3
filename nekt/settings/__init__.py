"""Settings, all from the environment. `docs/settings.md` lists them."""

from .api import *
from .base import *
from .discovery import *
from .identity import *
from .limits import *
from .oauth import *
from .pages import *
from .pipelines import *
from .storage import *
