import pytest

from support.deployment import Deployment


@pytest.fixture
def deployment(tmp_path, shm_dir, apache_kafka, name):
    return Deployment(tmp_path, shm_dir, apache_kafka, name)


@pytest.fixture
def feed(deployment):
    return deployment.feed
