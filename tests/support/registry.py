"""A stand-in for a schema registry, with as much of its REST interface as a serializer and a reader use."""

import base64
import json
import re
from urllib.parse import unquote

LOGIN = "reader", "reg-secret"


class StandIn:
    def __init__(self):
        self.schemas, self.subjects = [], {}
        self.fault = None  # a status and a document with which to answer everything

    def __call__(self, request):
        if self.fault:
            return self.fault
        if request.headers["Authorization"] != "Basic " + base64.b64encode(":".join(LOGIN).encode()).decode():
            return 401, {"error_code": 401}
        path = request.path.partition("?")[0]
        if found := re.fullmatch(r"/schemas/ids/(\d+)", path):
            return self._entry(int(found[1]), 40403)
        subject, version = re.fullmatch(r"/subjects/([^/]+)/versions/?(.*)", path).groups()
        ids = self.subjects.setdefault(unquote(subject), [])
        if request.command == "POST":
            self.schemas.append(json.loads(request.body))
            ids.append(len(self.schemas))
            return 200, {"id": len(self.schemas)}
        status, entry = self._entry(ids[int(version) - 1] if int(version) <= len(ids) else 0, 40402)
        return status, entry | {"subject": subject, "version": int(version)}

    def _entry(self, schema_id, error_code):
        if not 1 <= schema_id <= len(self.schemas):
            return 404, {"error_code": error_code, "message": "not found"}
        return 200, self.schemas[schema_id - 1] | {"id": schema_id}
