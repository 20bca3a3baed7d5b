"""The turbo receiver beside its plain twin."""

from benchmarks.harness import against_twin, milliseconds, worker_megabytes
from grantfree.study.documents import load_preset
from tests.support import case_of
from tests.twins.coded_mimo import turbo


def main():
    for preset, users, blocks in (("paper", 40, 40), ("paper", 80, 30), ("lecture", 12, 400), ("lecture", 18, 300)):
        case = case_of(f"coded-mimo/{preset}", "turbo", active_users=users)
        against_twin(f"turbo, {preset}, K = {users}", case, turbo, blocks)
    print(f"drawing and scoring a paper block: {milliseconds(case_of('coded-mimo/paper', 'turbo'), 20)[1]:.1f} ms")
    megabytes = worker_megabytes(load_preset("coded-mimo/paper").cases(), 20)
    print(f"a worker with all receivers at paper size: {megabytes:.0f} MB")
