"""Starting the Chromium that is on PATH, with no traffic of its own."""

import shutil

# This list takes the place of Playwright's, so it repeats those that would call out.
_CALLING_OUT = (
    "MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,PreconnectToSearch,AimEnabled,LensOverlay,"
    "Translate"
)
# These spend more time on a new process or frame for each page than the page takes.
_COSTLY = (
    "RenderDocument,BackForwardCache,PaintHolding,SpareRendererForSitePerProcess,WebUIOmniboxPopup,"
    "WebUIOmniboxAimPopup"
)
FLAGS = [
    f"--disable-features={_CALLING_OUT},{_COSTLY}",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium_path(), args=FLAGS)
