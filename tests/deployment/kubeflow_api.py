"""A loopback stand-in for the Kubeflow Pipelines API, v2beta1.

Bodies and filters are checked against `kfp_server_api.models`, which is generated from its specification.
"""

import email
import json
import re
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import yaml
from google.protobuf import json_format
from kfp.pipeline_spec import pipeline_spec_pb2
from kfp_server_api import models

_KINDS = {
    "pipelines": "Pipeline",
    "pipeline_versions": "PipelineVersion",
    "experiments": "Experiment",
    "runs": "Run",
    "recurringruns": "RecurringRun",
}
_PLAIN = {"str": str, "bool": bool, "int": int, "object": object}


class Refused(Exception):
    pass


def conform(value, kind: str) -> None:
    if kind in _PLAIN:
        # JSON for protobuf takes a 64-bit integer as a number too.
        assert isinstance(value, _PLAIN[kind]) or (kind == "str" and type(value) is int), (value, kind)
    elif inner := re.fullmatch(r"list\[(.+)\]|dict[(\[]str, (.+)[)\]]", kind):
        for each in value if inner[1] else value.values():
            conform(each, inner[1] or inner[2])
    elif allowed := getattr(model := getattr(models, kind), "allowable_values", None):
        assert value in allowed, (value, kind)
    else:
        types = {wire: model.openapi_types[name] for name, wire in model.attribute_map.items()}
        for key, each in value.items():
            conform(each, types[key])


class Kubeflow(HTTPServer):
    """With a token it is a multi-user installation, whose one profile is `team`."""

    def __init__(self, token: str | None = None) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.token, self.url = token, f"http://127.0.0.1:{self.server_port}/pipeline"
        self.stored: dict[str, list[dict]] = {kind: [] for kind in _KINDS}

    def answer(self, method: str, path: list[str], query: dict, body: bytes, content_type: str) -> dict:
        match method, path:
            case "GET", ["pipelines", pipeline, "versions"]:
                return self._list("pipeline_versions", query, pipeline_id=pipeline)
            case "GET", ["pipelines" | "experiments" | "recurringruns" as kind]:
                self._authorise(query)
                return self._list(kind, query, **{k: query[k] for k in query.keys() & {"experiment_id"}})
            case "POST", ["pipelines", "upload_version"]:
                message = email.message_from_bytes(f"Content-Type: {content_type}\n\n".encode() + body)
                (part,) = message.get_payload()
                assert part.get_param("name", header="Content-Disposition") == "uploadfile"
                assert part.get_filename().endswith(".yaml")
                spec, platform = yaml.safe_load_all(part.get_payload(decode=True))
                json_format.ParseDict(spec, pipeline_spec_pb2.PipelineSpec())
                json_format.ParseDict(platform, pipeline_spec_pb2.PlatformSpec())
                owner = self._get("pipelines", pipeline_id=query["pipelineid"])["pipeline_id"]
                return self._add(
                    "pipeline_versions", display_name=query["name"], pipeline_id=owner, pipeline_spec=spec
                )
            case "POST", ["pipelines" | "experiments" as kind]:
                self._authorise(given := json.loads(body))
                return self._add(kind, **given)
            case "POST", ["runs" | "recurringruns" as kind]:
                self._check_run(given := json.loads(body))
                return self._add(
                    kind, **given, **({"status": given["mode"] + "D"} if "trigger" in given else {})
                )
            case "POST", ["recurringruns", action] if action.endswith(":disable"):
                self._get("recurringruns", recurring_run_id=action.partition(":")[0])["status"] = "DISABLED"
                return {}
        raise Refused(404, "Not Found")

    def _authorise(self, request: dict) -> None:
        if self.token and "namespace" not in request:
            raise Refused(400, "Invalid input error: A namespace cannot be empty in multi-user mode")
        if self.token and request["namespace"] != "team":
            raise Refused(403, "PermissionDenied: User is not authorized")

    def _check_run(self, run: dict) -> None:
        self._get("experiments", experiment_id=run["experiment_id"])
        spec = self._get("pipeline_versions", **run["pipeline_version_reference"])["pipeline_spec"]
        for name, value in (given := run["runtime_config"]["parameters"]).items():
            wanted = spec["root"]["inputDefinitions"]["parameters"][name]["parameterType"]
            assert type(value) is {"STRING": str, "NUMBER_INTEGER": int}[wanted], name
        if len(json.dumps(given)) > 10_000:
            raise Refused(
                400, "Invalid input error: The input parameter length exceed maximum size of 10000."
            )

    def _add(self, kind: str, **content) -> dict:
        content[re.sub(r"(?<!^)(?=[A-Z])", "_", _KINDS[kind]).lower() + "_id"] = str(uuid.uuid4())
        conform(content, f"V2beta1{_KINDS[kind]}")
        if "run" not in kind and self._matching(kind, display_name=content["display_name"]):
            raise Refused(409, "Already exist error")
        self.stored[kind].append(content)
        return content

    def _list(self, kind: str, query: dict, **wanted) -> dict:
        conform(wished := json.loads(query["filter"]), "V2beta1Filter")
        assert {each["operation"] for each in wished["predicates"]} == {"EQUALS"}
        found = self._matching(
            kind, **wanted, **{each["key"]: each["string_value"] for each in wished["predicates"]}
        )
        listing = models.V2beta1ListRecurringRunsResponse.attribute_map["recurring_runs"]
        return {listing if kind == "recurringruns" else kind: found} if found else {}

    def _matching(self, kind: str, **wanted) -> list[dict]:
        return [each for each in self.stored[kind] if all(each[key] == wanted[key] for key in wanted)]

    def _get(self, kind: str, **wanted) -> dict:
        (found,) = self._matching(kind, **wanted)
        return found


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        address, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        token, given = self.server.token, self.headers.get("Authorization")
        if token and not given:  # the gateway's redirects end at a page
            return self._send(200, "text/html", "<html>Log in</html>")
        try:
            if token and given != f"Bearer {token}":
                raise Refused(401, "Unauthenticated")
            path = address.path.removeprefix("/pipeline/apis/v2beta1/").split("/")
            query = dict(parse_qsl(address.query))
            status, answer = (
                200,
                self.server.answer(self.command, path, query, body, self.headers["Content-Type"]),
            )
        except Refused as refusal:
            status, answer = refusal.args[0], {"message": refusal.args[1]}
        return self._send(status, "application/json", json.dumps(answer))

    do_POST = do_GET

    def _send(self, status: int, content_type: str, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_) -> None:
        pass
