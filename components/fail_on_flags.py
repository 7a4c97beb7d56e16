from components import component


@component
def fail_on_flags(verdict: str):
    """Fail the run for its monitoring flags, now that the forecast and its report are kept."""
    from polyrhythm.steps.events import FLAGGED, fail

    fail("forecast", verdict, FLAGGED)
