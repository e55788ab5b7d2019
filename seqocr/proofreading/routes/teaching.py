"""Start, follow and stop a lesson, and take its model into use."""

from fastapi import APIRouter
from pydantic import BaseModel

from seqocr.projects.lessons import FEWEST_LINES
from seqocr.projects.records import Lesson
from seqocr.proofreading.problems import Problem
from seqocr.proofreading.routes.common import Asking, Open
from seqocr.proofreading.teaching import INSTALL, CurvePoint, can_train, read_curve

router = APIRouter()


class Course(BaseModel):
    """A model that can be taught, with its latest lesson. `is_taught` says that a lesson's model is in use."""

    model: str
    is_taught: bool
    checked_lines: int
    lesson: Lesson | None
    error: Problem | None
    offered: Lesson | None  # an earlier one whose model is better, if the latest was cut short
    has_model: bool  # whether the file of the last finished lesson is there
    is_better: bool
    curve: list[CurvePoint]


class Teaching(BaseModel):
    """`install` is the command that is needed first, if any."""

    install: str | None
    fewest_lines: int
    courses: list[Course]


class NewLesson(BaseModel):
    model: str


@router.get("/teaching")
def get_teaching(workspace: Open) -> Teaching:
    lessons = workspace.project.lessons
    courses = []
    for model, lines in workspace.teacher.checked_lines().items():
        lesson, done = lessons.latest(model), lessons.latest_done(model)
        is_cut_short = bool(lesson and lesson.state in ("stopped", "failed"))
        offered = done if is_cut_short and done and done.is_better and not done.adopted else None
        has_model = bool(done and lessons.has_model(done.id))
        course = Course(
            model=model,
            is_taught=workspace.models.in_use[model] != model,
            checked_lines=len(lines),
            lesson=lesson,
            error=Problem.of(lesson.error) if lesson and lesson.error else None,
            offered=offered if has_model else None,
            has_model=has_model,
            is_better=bool(lesson and lesson.is_better),
            curve=read_curve(lessons.folder_of(lesson.id)) if lesson else [],
        )
        courses.append(course)
    return Teaching(install=None if can_train() else INSTALL, fewest_lines=FEWEST_LINES, courses=courses)


@router.post("/lessons", status_code=202)
def start_lesson(workspace: Open, wanted: NewLesson) -> Lesson:
    """Fine-tune a model on its checked lines, but for a fifth that is held out."""
    return workspace.teacher.start(wanted.model)


@router.post("/lessons/stop", status_code=204)
def stop_lesson(workspace: Open) -> None:
    workspace.teacher.stop()


@router.post("/lessons/{lesson_id}/adopt", status_code=204)
def adopt_lesson(workspace: Open, asked: Asking, lesson_id: int) -> None:
    """Use a better model from now on, and read again every line that nobody has corrected or checked."""
    with workspace.project.database.snapshot():  # or a page could be read again before the model is changed
        with workspace.project.log.answering(asked):
            workspace.project.lessons.adopt(lesson_id)
        workspace.models.refresh()
    workspace.reading.wake()
