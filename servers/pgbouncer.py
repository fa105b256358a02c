"""PgBouncer on loopback."""

import sqlalchemy as sa

from servers.processes import LocalServer, program


class LocalPgBouncer(LocalServer):
    """In transaction mode, with so few server connections that its clients must share them."""

    def __init__(self, url):
        super().__init__()
        self._target = sa.make_url(url)
        self.url = self._target.set(host="127.0.0.1", port=self.port).render_as_string(hide_password=False)

    def prepare(self):
        target = self._target
        password = f" password={target.password}" if target.password else ""
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={target.host} port={target.port} user={target.username}{password}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
        )

    def command(self):
        return [program("pgbouncer", "install PgBouncer (apt-get install pgbouncer)"), "pgbouncer.ini"]
