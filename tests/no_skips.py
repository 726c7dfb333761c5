"""With `pytest -p no_skips`, as in CI, a run fails if it skips a test that could have run."""

import pytest

# No install can mend these. REQUIRE_PATHS says which kernels must run.
EXCUSES = "kernels do not run here", "the boat is not in the project"


def pytest_sessionfinish(session):
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    for report in terminal.stats.get("skipped", []):
        _, _, reason = report.longrepr
        needs_gpu = "gpu" in getattr(report, "keywords", ())  # a skipped module has none
        if not needs_gpu and not any(excuse in reason for excuse in EXCUSES):
            terminal.write_line(f"\n{report.nodeid} must not be skipped. {reason}", red=True)
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
