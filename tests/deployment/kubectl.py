"""Stands in for the four `kubectl` commands of accounts.sh. Its first argument is a file of state."""

import base64
import json
import os
import sys
from pathlib import Path

file = Path(sys.argv[1])
state = json.loads(file.read_text())
match sys.argv[2:]:
    case ["--namespace", "kubeflow", "exec", "--stdin", "deploy/seaweedfs", "--", "weed", "shell"]:
        os.execv(state["shell"][0], state["shell"])
    case ["--namespace", namespace, *_] if namespace != state["namespace"]:
        sys.exit(f'namespace "{namespace}" not found')
    case [_, _, "get", "secret", name, "--ignore-not-found", "--output", "name"]:
        print(f"secret/{name}" * (name in state["secret"]), end="")
    case [_, _, "get", kind, name, "--output", path]:
        value = state[kind][name].get(path.removeprefix("jsonpath={.data.").removesuffix("}"), "")
        print(base64.b64encode(value.encode()).decode() if kind == "secret" else value, end="")
    case [_, _, "create", "secret", "generic", name, "--from-env-file", "/dev/stdin"]:
        assert name not in state["secret"], f'secret "{name}" already exists'
        state["secret"][name] = dict(line.split("=", 1) for line in sys.stdin.read().splitlines())
        file.write_text(json.dumps(state))
    case unknown:
        sys.exit(f"unknown command {unknown}")
