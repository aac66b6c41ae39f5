"""What can be checked of cluster/ without running it. tests/cluster/ runs what can be run."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml
from packaging.requirements import Requirement
from ray.autoscaler._private.util import prepare_config, validate_config

ROOT = Path(__file__).parents[2]
CLUSTER = ROOT / "cluster"
FILES = sorted(f for f in CLUSTER.glob("*/*") if f.is_file())
KUBERNETES = "1.33"


def fields(required=(), /, **properties):
    return {
        "type": "object",
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
    }


# The fields that we use of https://docs.ray.io/en/master/kuberay/references/api.html
TEXT, COUNT, FLAG = {"type": "string"}, {"type": "integer", "minimum": 0}, {"type": "boolean"}
GROUP = {"rayStartParams": {"type": "object", "additionalProperties": TEXT}, "template": {}}
WORKER_GROUP = fields(
    ["groupName", "minReplicas", "maxReplicas", "template"],
    groupName=TEXT,
    replicas=COUNT,
    minReplicas=COUNT,
    maxReplicas=COUNT,
    **GROUP,
)
RAY_CLUSTER = fields(
    ["headGroupSpec"],
    rayVersion=TEXT,
    authOptions=fields(mode={"enum": ["disabled", "token"]}),
    enableInTreeAutoscaling=FLAG,
    headGroupSpec=fields(["template"], serviceType=TEXT, **GROUP),
    workerGroupSpecs={"type": "array", "items": WORKER_GROUP},
)
RAY_JOB = fields(
    ["apiVersion", "kind", "metadata", "spec"],
    apiVersion={"const": "ray.io/v1"},
    kind={"const": "RayJob"},
    metadata=fields(["name"], name=TEXT),
    spec=fields(
        ["entrypoint", "rayClusterSpec"],
        entrypoint=TEXT,
        backoffLimit=COUNT,
        shutdownAfterJobFinishes=FLAG,
        rayClusterSpec=RAY_CLUSTER,
    ),
)


def read(path):
    return yaml.safe_load((CLUSTER / path).read_text())


def with_rays_defaults(name):
    """Ray fills in what a file leaves out, and some of that is open to the world."""
    return prepare_config(read(f"ray-submit/{name}"))


@pytest.mark.parametrize("name", ["ssh-hosts.yaml", "aws-spot.yaml"])
def test_a_cluster_file_fits_rays_schema_and_stays_closed(name):
    config = with_rays_defaults(name)
    validate_config(config)
    assert config["auth_mode"] == "token"
    assert re.findall(r"--dashboard-host[= ]([\d.]+)", str(config)) == ["127.0.0.1"]
    assert "ray-wheels" not in str(config)  # the default installs a nightly Ray


def test_the_cloud_file_has_spot_workers_and_its_own_security_group():
    config = with_rays_defaults("aws-spot.yaml")
    kinds = config["available_node_types"]
    assert all(kind["node_config"]["SecurityGroupIds"] for kind in kinds.values())
    assert "InstanceMarketOptions" not in kinds.pop(config["head_node_type"])["node_config"]
    (workers,) = kinds.values()
    assert workers["node_config"]["InstanceMarketOptions"]["MarketType"] == "spot"
    assert workers["min_workers"] < workers["max_workers"]


def test_the_cloud_file_makes_scripts_join_as_the_ssh_file_does():
    def joining(name):
        return [c for c in read(f"ray-submit/{name}")["setup_commands"] if "sdfl/environment" in c]

    assert joining("aws-spot.yaml") == joining("ssh-hosts.yaml") != []


def test_the_ray_job_has_kuberays_fields_and_a_token():
    job = read("kuberay/rayjob.yaml")
    jsonschema.validate(job, RAY_JOB)
    cluster = job["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"


def test_the_pods_and_the_volume_fit_kubernetes_schemas():
    cluster = read("kuberay/rayjob.yaml")["spec"]["rayClusterSpec"]
    groups = [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]
    pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "ray"}}
    pods = [pod | group["template"] for group in groups]
    for resource in [*pods, read("kuberay/volume.yaml"), read("kuberay/results.yaml")]:
        kubernetes_validate.validate(resource, KUBERNETES, strict=True)


def test_the_ray_jobs_run_folder_is_on_the_volume():
    job = read("kuberay/rayjob.yaml")["spec"]
    head = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]
    (volume,), (mount,) = head["volumes"], head["containers"][0]["volumeMounts"]
    claim = read("kuberay/volume.yaml")["metadata"]["name"]
    assert (volume["name"], volume["persistentVolumeClaim"]["claimName"]) == (mount["name"], claim)
    folder = re.search(r"^WORKDIR (\S+)", (CLUSTER / "kuberay/Dockerfile").read_text(), re.M)[1]
    run_folder = Path(folder, re.search(r"--run-dir (\S+)", job["entrypoint"])[1])
    assert run_folder.is_relative_to(mount["mountPath"])


def test_every_file_pins_one_ray_that_the_package_accepts():
    pins = {v for file in FILES for v in re.findall(r"ray\[default\]==([\d.]+)", file.read_text())}
    version = read("kuberay/rayjob.yaml")["spec"]["rayClusterSpec"]["rayVersion"]
    assert pins == {version}
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (ray,) = [need for need in map(Requirement, needs) if need.name == "ray"]
    assert version in ray.specifier


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_no_file_opens_up_or_installs_the_package_by_name(file):
    forbidden = r"0\.0\.0\.0|::/0|(?i:mode)\W+disabled|NodePort|LoadBalancer|install .*sdfl.dist\b"
    assert not re.search(forbidden, file.read_text())


def test_the_shell_scripts_pass_shellcheck():
    scripts = [file for file in FILES if file.suffix in (".sh", ".sbatch")]
    shellcheck = Path(sys.executable).with_name("shellcheck")
    unfollowed_source = "--exclude=SC1090"
    done = subprocess.run([shellcheck, unfollowed_source, *scripts], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
