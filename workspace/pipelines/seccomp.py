"""The system calls that a notebook may not make, as a filter program for bubblewrap's `--seccomp`.

Namespaces decide what a notebook sees. This closes the ways round its limits: with no second process and no
memory outside its own address space, one process's limits are the whole sandbox's, also under root.
"""

import errno
import struct

MACHINES = {"x86_64": 0xC000003E, "aarch64": 0xC00000B7}  # AUDIT_ARCH values

# Numbers on each of MACHINES, or None where it has no such call.
_CLONE = (56, 220)
_REFUSED = {
    "fork": (57, None),
    "vfork": (58, None),
    "socket": (41, 198),  # some address families know no namespace
    # Memory that no limit counts
    "memfd_create": (319, 279),
    "shmget": (29, 194),
    "semget": (64, 190),
    "msgget": (68, 186),
    "mq_open": (240, 180),
    # State and quotas that are shared with the server's user
    "add_key": (248, 217),
    "request_key": (249, 218),
    "keyctl": (250, 219),
    "inotify_init": (253, None),
    "inotify_init1": (294, 26),
    "fanotify_init": (300, 262),
    "io_setup": (206, 0),
    "syslog": (103, 116),
    "setxattr": (188, 5),
    "lsetxattr": (189, 6),
    "fsetxattr": (190, 7),
    # Parts of the kernel that data work has no use for
    "unshare": (272, 97),
    "setns": (308, 268),
    "ptrace": (101, 117),
    "process_vm_writev": (311, 271),
    "bpf": (321, 280),
    "perf_event_open": (298, 241),
    "userfaultfd": (323, 282),
}
# These report success and do nothing. Under root, the notebook would own the host's /dev/null.
_IGNORED = {"chmod": (90, None), "fchmod": (91, 52), "fchmodat": (268, 53)}
# Calls from here on (clone3, io_uring, x32 and all later ones) seem not to exist, and libc does without.
_FIRST_UNKNOWN = 424

_LOAD, _IF_EQUAL, _IF_AT_LEAST, _IF_BITS, _RETURN = 0x20, 0x15, 0x35, 0x45, 0x06
_NUMBER, _ARCHITECTURE, _FIRST_ARGUMENT = 0, 4, 16  # offsets in struct seccomp_data
_ALLOW, _FAIL, _KILL = 0x7FFF0000, 0x00050000, 0x80000000
_CLONE_THREAD = 0x10000


def _step(code: int, value: int, skip_if_true: int = 0, skip_if_false: int = 0) -> bytes:
    return struct.pack("HBBI", code, skip_if_true, skip_if_false, value)


def _answer(test: int, value: int, verdict: int) -> bytes:
    return _step(test, value, skip_if_false=1) + _step(_RETURN, verdict)


def program(machine: str) -> bytes:
    column = list(MACHINES).index(machine)
    return b"".join(
        [
            _step(_LOAD, _ARCHITECTURE),
            _step(_IF_EQUAL, MACHINES[machine], skip_if_true=1),
            _step(_RETURN, _KILL),
            _step(_LOAD, _NUMBER),
            _answer(_IF_AT_LEAST, _FIRST_UNKNOWN, _FAIL | errno.ENOSYS),
            *(
                _answer(_IF_EQUAL, number, _FAIL | error)
                for calls, error in ((_REFUSED, errno.EPERM), (_IGNORED, 0))
                for numbers in calls.values()
                if (number := numbers[column]) is not None
            ),
            _step(_IF_EQUAL, _CLONE[column], skip_if_true=1),
            _step(_RETURN, _ALLOW),
            _step(_LOAD, _FIRST_ARGUMENT),
            _answer(_IF_BITS, _CLONE_THREAD, _ALLOW),
            _step(_RETURN, _FAIL | errno.EPERM),
        ]
    )
