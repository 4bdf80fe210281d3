"""Volumes and their files."""

import mimetypes
import uuid
from typing import IO

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import names, space
from workspace.lakehouse.storage import checksum, sync
from workspace.models import File, Level, Volume, lake

from . import storage, trash
from .base import change, clean_text, record
from .catalog import create_layer, layer_to_write

# Python's own table only, so that a file gets the same type on every machine.
_TYPES = mimetypes.MimeTypes()
for _type, _suffix in {"text/markdown": ".md", "image/webp": ".webp", "text/yaml": ".yaml"}.items():
    _TYPES.add_type(_type, _suffix)


def volume_to_write(actor: Principal, name: str) -> Volume:
    """The volume named `LAYER/VOLUME`, or an unsaved one."""
    access.require_writable(actor)
    layer, slash, bare = name.strip().partition("/")
    if not slash:
        raise Invalid(f"Name the volume with its layer, as in raw/contracts, not {name[:200]!r}.")
    layer, bare = names.clean(layer, "layer"), names.clean(bare, "volume")
    volume = access.volumes(actor).filter(layer__key=names.key(layer), key=names.key(bare)).first()
    if volume is None:
        return Volume(layer=layer_to_write(actor, layer), name=bare)
    access.require_level(actor, volume, Level.EDITOR)
    return volume


def create_volume(actor: Principal, name: str, description: str = "") -> Volume:
    with change(actor) as actor:
        volume = volume_to_write(actor, name)
        if volume.pk:
            raise Invalid(f"There is already a volume named {volume}.")
        volume.layer = volume.layer if volume.layer.pk else create_layer(actor, volume.layer.name)
        volume.description = clean_text(description, "The description")
        volume.save()
        record(actor, "volume.create", volume)
    return volume


def add_file(actor: Principal, volume_name: str, name: str, content: IO[bytes]) -> File:
    """Store a file, and put one of the same name in the trash. The volume is created if needed."""
    name = names.clean_file(name)
    volume_to_write(actor, volume_name)
    with lake().staging() as folder:
        staged = folder / "file"
        with staged.open("wb") as copy:
            while chunk := content.read(space.MB):
                space.require_room(folder, len(chunk))
                copy.write(chunk)
        sync(staged)
        digest = checksum(staged)
        with change(actor) as actor:
            volume = volume_to_write(actor, volume_name)
            volume = volume if volume.pk else create_volume(actor, volume_name)
            earlier = volume.files.filter(key=names.key(name)).first()
            if earlier and earlier.checksum == digest:  # nothing is lost with it
                storage.retire([earlier.path])
                earlier.delete()
            elif earlier:
                trash.put(actor, earlier, what="replace")
            file = File(volume=volume, key=names.key(name), checksum=digest)
            content_type, compression = _TYPES.guess_type(f"/{name}")
            file.content_type = content_type if content_type and not compression else "application/octet-stream"
            file.name, file.blob, file.size = name, uuid.uuid4(), staged.stat().st_size
            file.save()
            storage.keep(staged, file.path)
            record(actor, "file.add", file, size=file.size)
    return file


def delete_file(actor: Principal, path: str, for_good: bool = False) -> None:
    with change(actor) as actor:
        file = access.get_file(actor, path)
        access.require_level(actor, file.volume, Level.MANAGER if for_good else Level.EDITOR)
        trash.put(actor, file, for_good)
