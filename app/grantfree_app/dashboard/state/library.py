"""What a link can name besides presets: lessons, and files that visitors have uploaded. None of it is on disk."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from typing import Literal, TypeVar

from grantfree.base.errors import InputError, quoted
from grantfree.experiments.documents import with_codes
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.formats.codes import CodeFile
from grantfree.model.parameters import one_of
from grantfree_app.dashboard.state.lesson import Lesson

UPLOAD = "upload-"
_MOST_UPLOADS, _MOST_BYTES = 200, 200_000_000
Thing = TypeVar("Thing")
UploadKind = Literal["experiment", "code", "curves", "lesson"]


def upload_key(content: bytes) -> str:
    return UPLOAD + hashlib.sha256(content).hexdigest()[:20]


def code_key(code: CodeFile) -> str:
    return UPLOAD + code.digest[:20]


def without_paths(experiment: ExperimentPlan, fetch_code: Callable[[str], CodeFile]) -> ExperimentPlan:
    """With the uploaded codes that it names. Any other file is refused, and never looked for."""
    for name, spec in experiment.system.scenario.specs().items():
        for value in (experiment.scenario[name], *experiment.sweep.get(name, ())) if spec.takes_arrays else ():
            if value not in spec.choices:
                raise InputError(
                    f"In a browser, {name} is one of {', '.join(spec.choices)}, not {quoted(value)}. "
                    "Use grantfree run for a file."
                )
    return with_codes(experiment, fetch_code)


class Library:
    """An upload is found only by its digest, so it is as private as a link to it. The oldest go first."""

    def __init__(self, lessons: Iterable[Lesson] = ()) -> None:
        self.lessons = {lesson.name: lesson for lesson in lessons}
        self._uploads: OrderedDict[str, tuple[object, int]] = OrderedDict()
        self._lock = threading.Lock()

    def keep(self, key: str, thing: Thing, size: int) -> Thing:
        """`size` is about how many bytes it takes."""
        with self._lock:
            self._uploads[key] = thing, size
            self._uploads.move_to_end(key)
            while len(self._uploads) > _MOST_UPLOADS or sum(each for _, each in self._uploads.values()) > _MOST_BYTES:
                self._uploads.popitem(last=False)
        return thing

    def fetch(self, key: str, kind: type[Thing]) -> Thing:
        thing = self._uploads.get(key, (None, 0))[0]
        if not isinstance(thing, kind):
            raise InputError(f"This server no longer has the uploaded file {quoted(key)}. Open it again.")
        return thing

    def code(self, name: str) -> CodeFile:
        """A visitor must not be able to make the server read one of its own files."""
        if not name.startswith(UPLOAD):
            raise InputError(
                f"In a browser, a code is built in or uploaded, and {quoted(name)} is neither. Open it first."
            )
        return self.fetch(name, CodeFile)

    def lesson(self, name: str) -> Lesson:
        if name.startswith(UPLOAD) and name not in self.lessons:
            return self.fetch(name, Lesson)
        return self.lessons[one_of(name, list(self.lessons), "lesson")]
