"""The only code that decides access. Pages, REST, tools and commands all ask here."""

from .bearer import admit, authenticate, checksum, dead_token, mcp_url
from .catalog import (
    describe,
    files,
    find_table,
    get_file,
    get_layer,
    get_resource,
    get_table,
    get_tables,
    get_volume,
    known_table,
    layers,
    readable_folders,
    relations,
    require_somewhere_to_load,
    search_key,
    tables,
    volumes,
)
from .grants import Holder, direct, direct_level, direct_restriction, holder_kind, memberships
from .people import (
    admins,
    events,
    find_group,
    get_group,
    get_holder,
    get_member,
    groups,
    groups_of,
    inspectable,
    members,
    members_in,
    stale,
    subject,
    tokens,
    viewed_as,
)
from .principal import Principal, for_token, for_user, operator
from .reasons import Reason, Verdict, Verdicts, explain, explain_all, explain_user
from .rules import (
    allows,
    grantable_levels,
    require_admin,
    require_change_grant,
    require_level,
    require_limit_member,
    require_limit_token,
    require_manage_people,
    require_narrow_token,
    require_own_token,
    require_owner,
    require_person,
    require_restrict,
    require_set_end,
    require_view_as,
    require_writable,
)
from .sight import Shown, cut_of, cuts, is_restricted, primary_key, rule_of, shown
