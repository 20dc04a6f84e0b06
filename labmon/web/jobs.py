"""The jobs that serve people, on top of the service's own."""

from labmon.service.jobs import Job
from labmon.service.service import Service


def outer_jobs(service: Service) -> dict[str, Job]:
    return {}
