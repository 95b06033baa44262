"""Print the Job that Prefect's Kubernetes worker would make from the template on standard input.

It is a program, because Prefect fixes its settings when it is first imported.
"""

import asyncio
import json
import sys
import uuid

from prefect.client.schemas import FlowRun
from prefect_kubernetes import worker


class KeepsTheJob:
    """Stands in for Kubernetes."""

    def __init__(self, client):
        pass

    async def create_namespaced_job(self, namespace, job):
        print(json.dumps(job))


async def main():
    worker.BatchV1Api = KeepsTheJob
    configuration = await worker.KubernetesWorkerJobConfiguration.from_template_and_values(
        json.load(sys.stdin), {}, client=object()
    )
    configuration.prepare_for_flow_run(FlowRun(flow_id=uuid.uuid4(), name="a-run"))
    await worker.KubernetesWorker(work_pool_name="tideatlas")._create_job(configuration, None)


if __name__ == "__main__":
    asyncio.run(main())
