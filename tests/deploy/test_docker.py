import json
import re
import subprocess
import sysconfig
from pathlib import Path

import roadtide
from support.containers import DOCKER, Host, image_instruction


def compose(program, **variables):
    """The project as Compose checks it and fills it in. It is given no Docker engine."""
    done = subprocess.run(
        [program, "--file", DOCKER / "compose.yaml", "config", "--format=json"],
        env={"DOCKER_HOST": "unix:///dev/null", **variables},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def test_hadolint_finds_no_fault():
    hadolint = Path(sysconfig.get_path("scripts"), "hadolint")
    done = subprocess.run([hadolint, DOCKER / "Dockerfile"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_gives_its_volumes_to_the_images_user_and_opens_ports_only_on_loopback(
    docker_compose,
):
    project = compose(docker_compose)
    user, group = image_instruction("USER").split(":")
    memory = project["volumes"]["snapshots"]["driver_opts"]
    assert memory["type"] == "tmpfs"
    assert {f"uid={user}", f"gid={group}"} <= set(memory["o"].split(","))
    dockerfile = (DOCKER / "Dockerfile").read_text()
    owned = re.search(rf"install -d -o {user} -g {group} (.*)", dockerfile)[1].split()
    for service in project["services"].values():
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", []))
        for mount in service["volumes"]:
            assert mount["source"] in project["volumes"]
            assert mount["source"] in ("kafka", "snapshots") or mount["target"] in owned


def start(host, service, command=None):
    """Start the service, or another command in its container."""
    mounts = {mount["target"]: mount["source"] for mount in service["volumes"]}
    mounts |= dict.fromkeys(service["tmpfs"], "tmp")
    words = (command, []) if command else (service.get("entrypoint"), service["command"])
    return host.start(*words, service["environment"], mounts)


def check_health(host, service):
    form, *command = service["healthcheck"]["test"]
    assert form == "CMD"
    check = start(host, service, command)
    return check.process.wait(), check.stderr


def test_composes_commands_serve_a_generated_city_under_its_feed(
    docker_compose, kafka, name, tmp_path, shm_dir
):
    services = compose(docker_compose, ROADTIDE_NAME=name, JUNCTIONS="300", WORKERS="1")["services"]
    assert set(services) == {"kafka", "city", "ingest", "serve", "feed"}
    volumes = {"snapshots": shm_dir / "volume"}
    with Host(tmp_path, kafka, volumes) as host, roadtide.Client(kafka, name) as client:
        city, serve = start(host, services["city"]), start(host, services["serve"])
        assert city.process.wait() == 0
        host.wait_for_probe(9101, "/healthz")
        early = check_health(host, services["serve"])
        assert early[0] == 1
        assert "nothing is published" in early[1]

        ingest = start(host, services["ingest"])
        for service, port in ("ingest", 9100), ("serve", 9101):
            host.wait_for_probe(port, "/readyz")
            assert check_health(host, services[service]) == (0, "")
        index = roadtide.Index.load(host.volume("maps") / "city.rti")
        nodes = list(range(1, 301, 10))
        built = index.matrix(nodes, nodes)
        assert (client.matrix(nodes, nodes) == built).all()

        feed = start(host, services["feed"])
        host.wait_until(lambda: ingest.logs("window"), "the feed's first window")
        assert (client.matrix(nodes, nodes) != built).any()
        assert host.port(9100).value("updates_total", outcome="rejected") == 0
        http = host.port(services["serve"]["ports"][0]["target"])
        assert http.passes("/")
        assert json.loads(http.get("/route/v1/car/-30.002,45;-29.998,45")[1])["code"] == "Ok"
        assert [running.stop() for running in (feed, serve, ingest)] == [0, 0, 0]
