import json
import re
import tomllib
from pathlib import Path

import kubernetes_validate
import promql_parser
import pytest
import yaml

import roadtide
from support.containers import Host, image_instruction
from support.helm import CHART, of_kind

FULL = yaml.safe_load(Path(__file__).with_name("full-values.yaml").read_text())
OPERATOR_KINDS = {"ServiceMonitor", "PrometheusRule"}  # Kubernetes has no schemas for them.


@pytest.fixture(scope="module")
def default(helm):
    return helm.render()


@pytest.fixture(scope="module")
def full(helm):
    return helm.render(FULL, release="a" * 53)


def pod_of(manifests):
    return of_kind(manifests, "StatefulSet")[0]["spec"]["template"]


def port_number(container, name):
    return {port["name"]: port["containerPort"] for port in container["ports"]}[name]


@pytest.mark.parametrize("values", [{}, FULL], ids=["default", "full"])
def test_helm_finds_no_fault(helm, values):
    done = helm.run("lint", "--strict", values=values)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_chart_has_the_packages_version():
    project = tomllib.loads((CHART.parents[1] / "pyproject.toml").read_text())["project"]
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == project["version"]


def test_the_manifests_fit_the_schemas_of_the_oldest_and_the_newest_kubernetes(default, full):
    kinds = {"StatefulSet", "Service", "PodDisruptionBudget"}
    assert {manifest["kind"] for manifest in default} == kinds
    assert {manifest["kind"] for manifest in full} == kinds | OPERATOR_KINDS
    for manifests, version in (default, kubernetes_validate.utils.latest_version()), (full, "1.27"):
        for manifest in manifests:
            assert len(manifest["metadata"]["name"]) <= 63
            if manifest["kind"] in kinds:
                kubernetes_validate.validate(manifest, version, strict=True)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"replicas": 3}, "replicas"),
        ({"name": "my city"}, "/name"),
        ({"serve": {"workers": 0}}, "/serve/workers"),
        ({"ingest": {"window": "soon"}}, "/ingest/window"),
        ({"kafka": {"address": "me:secret@kafka:9092"}}, "/kafka/address"),
        ({"index": {"claim": ""}}, "give index.claim or index.volume"),
        ({"snapshots": {"size": "4096Mi"}}, "must be above snapshots.size"),
    ],
)
def test_bad_values_are_refused_by_name(helm, values, cause):
    done = helm.run("template", values=values)
    assert done.returncode != 0
    assert cause in done.stderr


def test_services_the_budget_and_the_monitor_find_the_pods_and_their_ports(full):
    pod = pod_of(full)
    labels = pod["metadata"]["labels"].items()
    ports = {port["name"] for each in pod["spec"]["containers"] for port in each["ports"]}
    services = of_kind(full, "Service")
    for service in services:
        assert service["spec"]["selector"].items() <= labels
        assert {port["targetPort"] for port in service["spec"]["ports"]} <= ports
    for kind in "StatefulSet", "PodDisruptionBudget":
        assert of_kind(full, kind)[0]["spec"]["selector"]["matchLabels"].items() <= labels
    monitor = of_kind(full, "ServiceMonitor")[0]["spec"]
    wanted = monitor["selector"]["matchLabels"].items()
    [scraped] = [each for each in services if wanted <= each["metadata"]["labels"].items()]
    assert [end["port"] for end in monitor["endpoints"]] == [
        port["name"] for port in scraped["spec"]["ports"]
    ]
    assert of_kind(full, "StatefulSet")[0]["spec"]["serviceName"] == scraped["metadata"]["name"]
    for rule in of_kind(full, "PrometheusRule")[0]["spec"]["groups"][0]["rules"]:
        promql_parser.parse(rule["expr"])
        assert f'namespace="roads", service="{scraped["metadata"]["name"]}"' in rule["expr"]


def test_pods_run_as_the_images_user_with_no_privileges_or_stray_variables(default):
    pod = pod_of(default)["spec"]
    user = pod["securityContext"]
    assert image_instruction("USER") == f"{user['runAsUser']}:{user['fsGroup']}"
    assert user["runAsNonRoot"]
    assert pod["enableServiceLinks"] is pod["automountServiceAccountToken"] is False
    assert {"name": "snapshots", "emptyDir": {"medium": "Memory", "sizeLimit": "2Gi"}} in pod[
        "volumes"
    ]
    for container in pod["containers"]:
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }


def start(host, manifests, name):
    """Start one of the pod's containers, and return it with its process."""
    stateful = of_kind(manifests, "StatefulSet")[0]["spec"]
    pod = stateful["template"]["spec"]
    [container] = [each for each in pod["containers"] if each["name"] == name]
    mounts = {mount["mountPath"]: mount["name"] for mount in container["volumeMounts"]}
    volumes = [*pod["volumes"], *(claim["metadata"] for claim in stateful["volumeClaimTemplates"])]
    assert set(mounts.values()) <= {volume["name"] for volume in volumes}
    environment = {variable["name"]: variable["value"] for variable in container["env"]}
    return container, host.start(container.get("command"), container["args"], environment, mounts)


def wait_for_probes(host, container):
    for probe in "startupProbe", "livenessProbe", "readinessProbe":
        request = container[probe]["httpGet"]
        host.wait_for_probe(port_number(container, request["port"]), request["path"])


def save_map(path, direct_ms):
    """From 1 to 3 there is a way through 2, and a direct road."""
    places = {"nodes": [1, 2, 3], "lons": [0, 0.01, 0.02], "lats": [0, 0, 0]}
    arcs = [1, 2, 1], [2, 3, 3], [60_000, 30_000, direct_ms]
    roadtide.Index.build(roadtide.Network.from_arrays(*arcs, **places, unit="ms")).save(path)


def test_the_pods_commands_answer_feed_the_alerts_and_take_a_new_map(
    helm, kafka, name, tmp_path, shm_dir
):
    values = {
        "name": name,
        "kafka": {"secret": "login", "partitions": 2},
        "ingest": {"window": "50ms", "ttl": "1h"},
        "serve": {"workers": 1},
        "monitoring": {"enabled": True},
    }
    manifests = helm.render(values)
    # Not the inherited ROADTIDE_SHM_DIR itself, so a container that lacks its own is found out.
    volumes = {"snapshots": shm_dir / "volume"}
    with Host(tmp_path, kafka, volumes) as host, roadtide.Client(kafka, name) as client:
        save_map(host.volume("maps") / "city.rti", 120_000)
        (host.volume("state") / "lost+found").mkdir()
        # The quotes earn a warning, which shows that the Secret was read.
        (host.volume("kafka") / "kafka.properties").write_text('client.id="pod"\n')
        ingest, ingesting = start(host, manifests, "ingest")
        serve, serving = start(host, manifests, "serve")
        for container, running in (ingest, ingesting), (serve, serving):
            wait_for_probes(host, container)
            assert running.logs("quotes around a Kafka property count as part of it")
        assert [folder.name for folder in host.volume("snapshots").iterdir()] == [
            f"roadtide.{name}"
        ]

        assert client.distance(1, 3) == 90_000
        position = client.send([{"from": 2, "to": 3, "seconds": 100}])
        assert client.distance(1, 3, after=position) == 120_000
        http = host.port(port_number(serve, "http"))
        assert json.loads(http.get("/route/v1/car/0,0;0.02,0")[1])["routes"][0]["duration"] == 120

        ports = [port_number(ingest, "ingest-metrics"), port_number(serve, "serve-metrics")]
        rules = of_kind(manifests, "PrometheusRule")[0]["spec"]["groups"][0]["rules"]
        for rule in rules:
            [metric] = re.findall(r"(\w+)\{", rule["expr"])
            found = [host.port(port).value(metric.removeprefix("roadtide_")) for port in ports]
            assert metric.startswith("roadtide_")
            assert found != [None, None], f"{rule['alert']} names no metric that exists"

        assert ingesting.stop() == 0
        save_map(host.volume("maps") / "new.rti", 200_000)
        upgraded = helm.render(values | {"index": {"file": "new.rti", "carryOver": True}})
        ingest, ingesting = start(host, upgraded, "ingest")
        wait_for_probes(host, ingest)
        assert ingesting.logs("restored")[0]["checkpoint"].startswith(str(host.volume("state")))
        assert client.distance(1, 3) == 160_000
        assert serving.stop() == 0
