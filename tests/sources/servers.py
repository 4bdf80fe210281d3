"""Real PostgreSQL, MariaDB and S3 servers, on loopback only. Each is stopped by its own process id."""

import datetime
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import psycopg
import pymysql
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support import eventually, free_port

PASSWORD = "s3cr3t/p@ss#wörd"
ACCESS_KEY, SECRET_KEY = "reader", "s3cr3t/key+for+tests"


def _program(name, *places):
    found = shutil.which(name) or max((one for place in places for one in Path("/").glob(place)), default=None)
    return str(found or pytest.skip(f"needs {name}"))


def _certificate(folder):
    """A self-signed one, for a name that is not the server's."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=elsewhere.invalid")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(made.public_bytes(pem))
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "key.pem").write_bytes(private)
    (folder / "key.pem").chmod(0o600)


def _answers(connect, error):
    with suppress(error), closing(connect()):
        return True


class Postgres:
    """Its defaults are as unlike ours as can be: another time zone, and other spellings of dates and bytes."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        self.program = _program("pg_ctl", "usr/lib/postgresql/*/bin/pg_ctl")
        _certificate(folder)
        for path in (folder, folder / "key.pem") if self.user else ():
            shutil.chown(path, self.user)
        self.control("init", "-o", "-A trust -U admin -E UTF8 --no-sync --no-locale")
        (folder / "data/pg_hba.conf").write_text(
            "host all admin 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        )
        with (folder / "data/postgresql.conf").open("a") as config:
            config.write(f"""
                port = {self.port}
                listen_addresses = '127.0.0.1'
                unix_socket_directories = ''
                fsync = off
                autovacuum = off
                ssl = on
                ssl_cert_file = '{folder}/cert.pem'
                ssl_key_file = '{folder}/key.pem'
                timezone = 'America/Sao_Paulo'
                datestyle = 'German, DMY'
                intervalstyle = 'sql_standard'
                bytea_output = 'escape'
                extra_float_digits = -3
            """)
        self.control("start")
        with self.connect("postgres") as admin:
            admin.execute(f"CREATE ROLE reader LOGIN PASSWORD '{PASSWORD}'")

    def control(self, *arguments):
        command = [self.program, "-D", self.folder / "data", "-l", self.folder / "log", *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, capture_output=True, check=True)

    def connect(self, database="postgres"):
        return psycopg.connect(
            host="127.0.0.1", port=self.port, user="admin", dbname=database, autocommit=True, sslmode="disable"
        )

    def empty(self):
        self.run("""
            DROP SCHEMA IF EXISTS public, sales CASCADE; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO reader;
            ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader
        """)

    def run(self, sql):
        with self.connect() as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None

    @property
    def url(self):
        return f"postgresql://reader:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/postgres"

    def stop(self):
        self.control("stop", "-m", "immediate")


class MariaDB:
    """Its time zone is not UTC, and it has no TLS."""

    def __init__(self, folder):
        self.port = free_port()
        shared = [
            "--no-defaults",
            f"--datadir={folder}/data",
            "--innodb-log-file-size=4M",
            "--innodb-flush-method=nosync",
        ]
        shared += ["--user=root"] if os.geteuid() == 0 else []
        install = [
            _program("mariadb-install-db"),
            *shared,
            "--auth-root-authentication-method=normal",
            "--skip-test-db",
        ]
        subprocess.run([*install, "--skip-name-resolve"], capture_output=True, check=True)
        own = ["--bind-address=127.0.0.1", f"--port={self.port}", f"--socket={folder}/socket", "--skip-name-resolve"]
        own += ["--default-time-zone=-03:00", "--sql-mode=", "--character-set-server=utf8mb4", "--skip-ssl"]
        program = _program("mariadbd", "usr/sbin/mariadbd")
        self.process = subprocess.Popen([program, *shared, *own], stderr=subprocess.DEVNULL)
        eventually(lambda: _answers(lambda: self.connect(None), pymysql.OperationalError), 60)
        self.run(f"CREATE USER reader IDENTIFIED BY '{PASSWORD}'; GRANT SELECT, EXECUTE ON shop.* TO reader", None)

    def connect(self, database="shop"):
        several = pymysql.constants.CLIENT.MULTI_STATEMENTS
        return pymysql.connect(
            host="127.0.0.1",
            port=self.port,
            user="root",
            database=database,
            autocommit=True,
            client_flag=several,
            ssl_disabled=True,
        )

    def empty(self):
        self.run("DROP DATABASE IF EXISTS shop; CREATE DATABASE shop", None)

    def run(self, sql, database="shop"):
        with self.connect(database) as connection, connection.cursor() as cursor:
            cursor.execute(sql)
            while cursor.nextset():  # the later statements, and their errors
                pass
            return list(cursor.fetchall())

    @property
    def url(self):
        return f"mysql://reader:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/shop"

    def stop(self):
        self.process.kill()
        self.process.wait()


class S3:
    def __init__(self, folder):
        from pyarrow import fs

        program = _program("weed", f"{sys.prefix.lstrip('/')}/seaweedfs/bin/weed")
        keys = [{"accessKey": ACCESS_KEY, "secretKey": SECRET_KEY}]
        identity = {"name": "tests", "credentials": keys, "actions": ["Admin", "Read", "List", "Write"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        free = set()
        while len(free) < 8:
            free.add(free_port())
        ports = {
            f"{part}.{kind}": free.pop()
            for part in ("master", "volume", "filer", "s3")
            for kind in ("port", "port.grpc")
        }
        self.endpoint = f"http://127.0.0.1:{ports['s3.port']}"
        command = [program, "server", "-s3", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"]
        command += [f"-{name}={port}" for name, port in ports.items()]
        command += [f"-dir={folder}", f"-s3.config={folder}/s3.json", "-s3.port.iceberg=0"]
        command += ["-master.volumeSizeLimitMB=16", "-volume.max=20", "-volume.minFreeSpace=0"]
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
        self.files = fs.S3FileSystem(
            access_key=ACCESS_KEY,
            secret_key=SECRET_KEY,
            region="us-east-1",
            endpoint_override=self.endpoint,
            allow_bucket_creation=True,
            request_timeout=60,  # its first write makes a volume, which can outlast the default of 3 seconds
            retry_strategy=fs.AwsStandardS3RetryStrategy(1),
        )
        try:
            eventually(self._takes_files, 90)
        except BaseException:
            self.stop()
            raise

    def _takes_files(self):
        with suppress(OSError):
            self.files.create_dir("bucket")
            self.put("ready", b"yes")
            return True

    def put(self, name, content):
        with self.files.open_output_stream(f"bucket/{name}", compression=None) as file:
            file.write(content)

    def url(self, prefix, secret=SECRET_KEY):
        return f"s3://{ACCESS_KEY}:{secret}@bucket/{prefix}?endpoint={self.endpoint}"

    def stop(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()


@contextmanager
def started(kind):
    with TemporaryDirectory() as folder:
        server = kind(Path(folder))
        try:
            yield server
        finally:
            server.stop()
