"""The models. Grant rows are left out on purpose: only `workspace.access` reads them."""

from django.contrib.auth.models import Group

from . import context, grants, pipelines, running, sources
from .audit import Event
from .catalog import File, Garbage, Layer, Level, Relation, Resource, Table, Volume, lake
from .history import Part, TableVersion
from .identity import Identity, MappedGroup, ScimGroup, ScimToken, ScimUser, SecondFactor, SignInPolicy
from .people import ALL, Link, MembershipEnd, Plan, Role, User, Workspace
from .requests import AccessRequest
from .tokens import ScopeEntry, Secret, Spending, Token, Usage
from .trash import Deletion
