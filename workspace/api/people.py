"""Members and groups."""

from django.db.models import Count, Q, QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.access.impact import Impact
from workspace.actions import groups, links, members, previews
from workspace.actions.base import change
from workspace.models import ALL, Group, Role, User
from workspace.queries.search import find

from .base import EndField, Endpoint, query
from .impact import PREVIEW, ImpactOut, attempt, with_notices


class Member(serializers.ModelSerializer[User]):
    groups = serializers.SlugRelatedField[Group](slug_field="name", many=True, read_only=True)
    until = serializers.DateTimeField(source="ends_at", allow_null=True, help_text="A guest's end.")

    class Meta:
        model = User
        fields = [
            "id",
            "email",
            "name",
            "role",
            "is_active",
            "groups",
            "attributes",
            "until",
            "daily_mb",
            "joined_at",
            "last_login",
        ]


class MemberInGroup(Member):
    leaves_at = serializers.DateTimeField(allow_null=True, help_text="When the membership ends.")

    class Meta(Member.Meta):
        fields = [*Member.Meta.fields, "leaves_at"]


class Newcomer(serializers.Serializer[None]):
    email = serializers.EmailField()
    role = serializers.ChoiceField(Role.choices, default=Role.MEMBER)


class Invitation(Newcomer):
    groups = serializers.ListField(child=serializers.CharField(), default=list)
    until = EndField()


class NewMember(Newcomer):
    name = serializers.CharField(default="", allow_blank=True)
    password = serializers.CharField(required=False, trim_whitespace=False, max_length=1000)


class MemberChange(serializers.Serializer[None]):
    role = serializers.ChoiceField(Role.choices, required=False)
    is_active = serializers.BooleanField(required=False)
    until = EndField()
    daily_mb = serializers.IntegerField(required=False, allow_null=True)


class SingleUseLink(serializers.Serializer[dict[str, str]]):
    url = serializers.URLField()


class GroupOut(serializers.Serializer[Group]):
    id = serializers.IntegerField()
    name = serializers.CharField()
    member_count = serializers.IntegerField()
    built_in = serializers.SerializerMethodField()

    def get_built_in(self, group: Group) -> bool:
        return group.name == ALL


class GroupName(serializers.Serializer[None]):
    name = serializers.CharField()


class MembershipChange(serializers.Serializer[None]):
    until = EndField()


class GroupMember(MembershipChange):
    email = serializers.EmailField()


class ForAdmins(Endpoint):
    def members(self) -> QuerySet[User]:
        access.require_admin(self.principal)
        return access.members(self.principal).prefetch_related("groups")

    def groups(self) -> QuerySet[Group]:
        access.require_admin(self.principal)
        return access.groups().annotate(member_count=Count("user", filter=Q(user__is_active=True)))


class Members(ForAdmins):
    serializer_class = Member

    @extend_schema(responses=Member(many=True), parameters=[query("email", "Only the member with this email.")])
    def get(self, request: Request) -> Response:
        email = request.query_params.get("email", "").strip().lower()
        return self.show_page(self.members().filter(email=email) if email else self.members())

    @extend_schema(request=NewMember, responses={201: Member})
    def post(self, request: Request) -> Response:
        return self.show(members.add_member(self.principal, **self.given(NewMember)), 201)


class Invitations(Endpoint):
    serializer_class = SingleUseLink

    @extend_schema(request=Invitation, responses={201: SingleUseLink})
    def post(self, request: Request) -> Response:
        """Make a single-use link. If email is set up, it is also sent to that address."""
        given = self.given(Invitation)
        joining = [access.get_group(name) for name in given["groups"]]
        url = links.send_invitation(self.principal, given["email"], given["role"], joining, given.get("until"))
        return self.show({"url": url}, 201)


class OneMember(ForAdmins):
    serializer_class = Member

    def get(self, request: Request, pk: int) -> Response:
        return self.show(find(access.inspectable(self.principal), pk, "member"))

    @extend_schema(request=MemberChange)
    def patch(self, request: Request, pk: int) -> Response:
        user, given = find(self.members(), pk, "member"), self.given(MemberChange)
        notice = members.on_return(user) if given.get("is_active") and "until" not in given else ""
        with change(self.principal) as actor:
            impact = previews.set_role(user, given["role"]).make(actor) if "role" in given else Impact([], [])
            if "is_active" in given:
                members.set_active(actor, user, given["is_active"])
            if "until" in given:
                members.set_end(actor, user, given["until"])
            if "daily_mb" in given:
                members.set_budget(actor, user, given["daily_mb"])
        return with_notices(self.show(user), impact, notice)

    def delete(self, request: Request, pk: int) -> Response:
        """Deactivate the member, and revoke their tokens."""
        members.set_active(self.principal, find(self.members(), pk, "member"), False)
        return Response(status=204)


class Groups(ForAdmins):
    serializer_class = GroupOut

    @extend_schema(responses=GroupOut(many=True))
    def get(self, request: Request) -> Response:
        return self.show_page(self.groups())

    @extend_schema(request=GroupName, responses={201: GroupOut})
    def post(self, request: Request) -> Response:
        made = groups.create_group(self.principal, **self.given(GroupName))
        return self.show(find(self.groups(), made.pk, "group"), 201)


class OneGroup(ForAdmins):
    previews = ("delete",)
    serializer_class = GroupOut

    def get(self, request: Request, pk: int) -> Response:
        return self.show(find(self.groups(), pk, "group"))

    @extend_schema(request=GroupName)
    def patch(self, request: Request, pk: int) -> Response:
        group = find(self.groups(), pk, "group")
        groups.rename_group(self.principal, group, **self.given(GroupName))
        return self.show(group)

    @extend_schema(parameters=[PREVIEW], responses={200: ImpactOut})
    def delete(self, request: Request, pk: int) -> Response:
        return attempt(self, previews.delete_group(find(self.groups(), pk, "group")))


class GroupMembers(ForAdmins):
    serializer_class = MemberInGroup

    @extend_schema(responses=MemberInGroup(many=True))
    def get(self, request: Request, pk: int) -> Response:
        return self.show_page(access.members_in(find(self.groups(), pk, "group")).prefetch_related("groups"))

    @extend_schema(request=GroupMember, responses={201: MemberInGroup})
    def post(self, request: Request, pk: int) -> Response:
        group, given = find(self.groups(), pk, "group"), self.given(GroupMember)
        user = access.get_member(self.principal, given["email"])
        impact = previews.change_members(group, [user], ends_at=given.get("until")).make(self.principal)
        return with_notices(self.show(find(access.members_in(group), user.pk, "member"), 201), impact)


class OneGroupMember(ForAdmins):
    previews = ("delete",)
    serializer_class = MemberInGroup

    @extend_schema(request=MembershipChange)
    def patch(self, request: Request, pk: int, member: int) -> Response:
        """Set the end of a membership. Null takes it away."""
        group, given = find(self.groups(), pk, "group"), self.given(MembershipChange)
        if "until" in given:
            groups.set_end(self.principal, group, find(access.members_in(group), member, "member"), given["until"])
        return self.show(find(access.members_in(group), member, "member"))

    @extend_schema(parameters=[PREVIEW], responses={200: ImpactOut})
    def delete(self, request: Request, pk: int, member: int) -> Response:
        group = find(self.groups(), pk, "group")
        return attempt(self, previews.remove_member(group, find(group.user_set.all(), member, "member")))


urlpatterns = [
    path("members/", Members.as_view()),
    path("members/<int:pk>/", OneMember.as_view()),
    path("invitations/", Invitations.as_view()),
    path("groups/", Groups.as_view()),
    path("groups/<int:pk>/", OneGroup.as_view()),
    path("groups/<int:pk>/members/", GroupMembers.as_view()),
    path("groups/<int:pk>/members/<int:member>/", OneGroupMember.as_view()),
]
