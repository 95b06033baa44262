"""The manifests, and what the Dask operator and Prefect's worker make of them.

Each check passes on the files, and fails once a mistake is put in.
"""

import functools
import json
import os
import subprocess
import sys
import tempfile
from importlib.resources import files as package_files
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
from infra.files import Files, container, load_yaml

from tideatlas.site.service import Schedule

pytestmark = pytest.mark.slow

OLDEST_KUBERNETES = "1.30"
PASSWORD = "admin:not-for-any-manifest"


def made_by_the_operator(files):
    from dask_kubernetes.operator.controller import controller

    name = "tideatlas"
    spec = files.manifest("DaskCluster", name)["spec"]
    scheduler, worker = spec["scheduler"], spec["worker"]
    return [
        controller.build_scheduler_service_spec(name, scheduler["service"], {}, {}),
        controller.build_scheduler_deployment_spec(name, scheduler["spec"], {}, {}),
        controller.build_worker_deployment_spec(name, name, name, "1", worker["spec"], {}, {}),
    ]


def made_by_the_worker(files):
    template = files.manifest("ConfigMap", "job-template")["data"]["job-template.json"]
    variables = container(files.manifest("Deployment", "prefect-worker"))["env"]
    given = tuple((each["name"], each.get("value", PASSWORD)) for each in variables)
    job = json.loads(_job_of_a_run(template, given))
    for ignored in ("parallelism", "completions"):
        del job["spec"]["template"]["spec"][ignored]
    return job


@functools.cache
def _job_of_a_run(template, variables):
    program = [sys.executable, "-P", Path(__file__).with_name("job_of_a_run.py")]
    with tempfile.TemporaryDirectory() as home:
        unused = {"PREFECT_HOME": home, "PREFECT_API_URL": "http://127.0.0.1:9/api"}
        environment = os.environ | dict(variables) | unused
        return subprocess.check_output(program, input=template, env=environment, text=True)


def resources(files):
    written = [each for each in files.manifests if each["kind"] != "DaskCluster"]
    return [*written, *made_by_the_operator(files), made_by_the_worker(files)]


def pods(files):
    return [r["spec"]["template"] for r in resources(files) if r["kind"] in ("Deployment", "Job")]


def kubernetes_schemas(files):
    for resource in resources(files):
        assert _fault(json.dumps(resource)) is None


@functools.cache
def _fault(resource):
    try:
        kubernetes_validate.validate(json.loads(resource), OLDEST_KUBERNETES, strict=True)
    except kubernetes_validate.ValidationError as error:
        return error.message
    return None


def dask_cluster_schema(files):
    faults = _cluster_validator().iter_errors(files.manifest("DaskCluster", "tideatlas")["spec"])
    assert not [fault.message for fault in faults]


@functools.cache
def _cluster_validator():
    chart = package_files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator"
    (definition,) = load_yaml((chart / "crds/daskcluster.yaml").read_text())
    (version,) = definition["spec"]["versions"]
    schema = version["schema"]["openAPIV3Schema"]["properties"]["spec"]
    return jsonschema.Draft4Validator(_strict(schema))


def _strict(schema):
    """Kubernetes would drop a field that the definition lacks."""
    if not isinstance(schema, dict):
        return schema
    closed = {"additionalProperties": False} if "properties" in schema else {}
    return closed | {key: _strict(value) for key, value in schema.items()}


def pods_are_confined_and_bounded(files):
    for pod in (each["spec"] for each in pods(files)):
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert "serviceAccountName" in pod or pod.get("automountServiceAccountToken") is False
        (only,) = pod["containers"]
        assert only["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        assert only["resources"]["requests"].keys() == {"cpu", "memory"}
        assert "memory" in only["resources"]["limits"]
        if pod.get("restartPolicy") != "Never":
            assert only["livenessProbe"]["httpGet"]["port"] in [p["name"] for p in only["ports"]]


def all_run_one_image(files):
    assert len({pod["spec"]["containers"][0]["image"] for pod in pods(files)}) == 1


def secrets_are_only_referred_to(files):
    assert "Secret" not in {each["kind"] for each in files.manifests}
    plain = set(files.manifest("ConfigMap", "settings")["data"])
    for pod in pods(files):
        plain |= {v["name"] for v in pod["spec"]["containers"][0].get("env", []) if "value" in v}
    assert not plain & {"AWS_SECRET_ACCESS_KEY", "PREFECT_API_AUTH_STRING", "PREFECT_API_KEY"}
    assert PASSWORD not in json.dumps(made_by_the_worker(files))


def the_worker_has_jobs_and_reads_pods(files):
    assert not [each for each in files.manifests if each["kind"].startswith("ClusterRole")]
    for rule in files.manifest("Role", "prefect-worker")["rules"]:
        assert set(rule["resources"]) <= {"jobs", "pods", "pods/log"}
        changes = {"create", "delete"} if rule["resources"] == ["jobs"] else set()
        assert set(rule["verbs"]) <= {"get", "list", "watch", *changes}
        if changes:  # Prefect's observer reads a Job before it takes its run for crashed
            assert {"get", "list", "watch"} <= set(rule["verbs"])


def a_job_outlasts_its_run_s_time_limit_but_not_for_ever(files):
    deadline = made_by_the_worker(files)["spec"].get("activeDeadlineSeconds", 0)
    assert deadline > 3600 * Schedule().time_limit_hours


def only_runs_and_dask_reach_dask(files):
    service, *deployments = made_by_the_operator(files)
    scheduler, worker, run, other = (
        each["spec"]["template"]["metadata"]["labels"]
        for each in (
            *deployments,
            made_by_the_worker(files),
            files.manifest("Deployment", "prefect-worker"),
        )
    )
    assert service["spec"]["type"] == "ClusterIP"
    assert service["spec"]["selector"].items() <= scheduler.items()
    policies = [each["spec"] for each in files.manifests if each["kind"] == "NetworkPolicy"]
    reaches = functools.partial(_reaches, policies)
    assert reaches(run, scheduler, 8786)
    assert reaches(worker, scheduler, 8786)
    assert reaches(worker, worker, 40000)
    assert reaches(scheduler, worker, 40000)
    for target, port in [(scheduler, 8786), (scheduler, 8787), (worker, 40000)]:
        assert not reaches(other, target, port)
        assert not any(reaches(pod, target, port, "default") for pod in (run, worker, {}))


def _reaches(policies, source, target, port, namespace="tideatlas"):
    """By the rules of NetworkPolicy, for pods given by their labels."""

    def selects(selector, labels):
        return selector.get("matchLabels", {}).items() <= labels.items()

    def admits(peer):
        named = {"kubernetes.io/metadata.name": namespace}
        own = {"matchLabels": {"kubernetes.io/metadata.name": "tideatlas"}}
        in_namespace = selects(peer.get("namespaceSelector", own), named)
        return in_namespace and selects(peer.get("podSelector", {}), source)

    applied = [policy for policy in policies if selects(policy["podSelector"], target)]
    return not applied or any(
        (not rule.get("from") or any(map(admits, rule["from"])))
        and (not rule.get("ports") or port in [each["port"] for each in rule["ports"]])
        for policy in applied
        for rule in policy.get("ingress", [])
    )


MISTAKES = [
    (kubernetes_schemas, "prefect-worker.yaml", "livenessProbe", "lifeProbe"),
    (kubernetes_schemas, "dask-cluster.yaml", "containerPort: 8786", "containerPort: comm"),
    (dask_cluster_schema, "dask-cluster.yaml", "replicas: 2", "replica: 2"),
    (dask_cluster_schema, "dask-cluster.yaml", "replicas: 2", "replicas: two"),
    (pods_are_confined_and_bounded, "dask-cluster.yaml", "NonRoot: true", "NonRoot: false"),
    (pods_are_confined_and_bounded, "register.yaml", "limits: { memory: 1Gi }", "limits: {}"),
    (all_run_one_image, "dask-cluster.yaml", "example.org/tideatlas", "example.org/other"),
    (secrets_are_only_referred_to, "settings.yaml", "AWS_DEFAULT_REGION", "AWS_SECRET_ACCESS_KEY"),
    (secrets_are_only_referred_to, "prefect-worker.yaml", "STRING_SECRET_NAME", "STRING_NAME"),
    (the_worker_has_jobs_and_reads_pods, "prefect-worker.yaml", "[pods]", "[pods, secrets]"),
    (the_worker_has_jobs_and_reads_pods, "prefect-worker.yaml", "delete, get,", "delete,"),
    (a_job_outlasts_its_run_s_time_limit_but_not_for_ever, "job-template.yaml", "46800", "3600"),
    (only_runs_and_dask_reach_dask, "dask-cluster.yaml", "type: ClusterIP", "type: NodePort"),
    (only_runs_and_dask_reach_dask, "network-policy.yaml", "name: flow-run", "name: run"),
    (only_runs_and_dask_reach_dask, "network-policy.yaml", "- from:", "- {}\n    - from:"),
]


@pytest.mark.parametrize("check", dict.fromkeys(row[0] for row in MISTAKES))
def test_the_manifests_pass(check):
    check(Files())


@pytest.mark.parametrize(("check", "name", "old", "new"), MISTAKES)
def test_a_mistake_is_caught(check, name, old, new):
    with pytest.raises(AssertionError):
        check(Files(name, old, new))
