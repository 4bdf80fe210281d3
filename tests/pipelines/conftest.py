from tests.pipelines.fixtures import *  # noqa: F403
