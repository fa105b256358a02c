"""The failures that podwave expects, each with a message that a person can act on."""


class PodwaveError(Exception):
    """Bad input or a wrong setting. Shown as one line, and ends the command."""


class Unavailable(PodwaveError):
    """A server is out of reach. A running worker waits and tries again."""


class Refused(PodwaveError):
    """The database will not store some value, however often it is asked."""


class Diverged(PodwaveError):
    """Kafka and the database no longer tell the same story, so going on could lose or double work."""
